def g(r, s):
    return r - s
