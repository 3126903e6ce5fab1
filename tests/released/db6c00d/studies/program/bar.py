print("stress =", float("{{s}}"))
