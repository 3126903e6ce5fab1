"""Numbers in result files. Warnings that no test expects fail it."""

import pickle
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sklearn_relia.exceptions import LimitStateError, ReliabilityWarning
from sklearn_relia.runs import ExternalModel, Output, ReadOutputs
from sklearn_relia.runs._fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, max_examples=300)
MINUS = "\N{MINUS SIGN}"


def read(text, file="out", **options):
    return Output(file, **options).read_text(text)


def c_style(spec):
    return lambda x: (format(x, spec), float(format(x, spec)))


def scientific(x, digits, exponent, shift=0):
    """Return a text with `exponent` as its end, and the exact value of its digits."""
    rounded = Decimal(f"{x:.{digits}e}")
    power = rounded.adjusted() + shift if x else 0
    return f"{rounded.scaleb(-power):.{digits + shift}f}{exponent(power)}", float(
        rounded
    )


def fortran(letter, shift):
    def exponent(power):
        return f"{letter * (abs(power) < 100)}{power:+03d}"

    return lambda x: scientific(x, 4, exponent, shift)


def windows(x):
    return scientific(x, 5, "E{:+04d}".format)


def nastran(x):
    """Fill 8 columns."""
    tries = (scientific(x, n, "{:+d}".format) for n in (4, 3, 2, 1))
    return next(each for each in tries if len(each[0]) <= 8)


STYLES = st.sampled_from(
    [
        *map(c_style, ["g", ".17g", "e", "+.3E", "f", "#.0f", ".0f"]),
        *(fortran(letter, shift) for letter in "EDQ" for shift in (0, 1)),
        windows,
        nastran,
    ]
)
FLOATS = st.floats(-1e3, 1e3, allow_subnormal=False) | st.floats(-1e200, 1e200)
ROWS = st.lists(FLOATS, min_size=1, max_size=4)


def assert_row(line, values, **options):
    for i, value in enumerate(values):
        assert read(line, number=i + 1, **options) == value
        assert read(line, number=i - len(values), **options) == value


@seeded
@given(STYLES, FLOATS, st.sampled_from(["", " MPa", "MPa", "N/mm2", "eV", ", ok", ")"]))
def test_a_printed_number_is_read_exactly(style, x, unit):
    text, value = style(x)
    assert read(f"S11 peak = {text}{unit}\r\n", after="peak") == value
    assert read(f"peak {text}{unit}".replace("-", MINUS), number=-1) == value


@seeded
@given(STYLES, ROWS, st.sampled_from([" ", "\t", ";", ", ", "|", ",", "\n"]))
def test_separated_numbers_with_either_decimal_mark(style, row, separator):
    texts, values = zip(*map(style, row), strict=True)
    assert_row(separator.join(texts), values, decimal=".", thousands="")
    if separator != ",":
        line = separator.join(text.replace(".", ",") for text in texts)
        assert_row(line, values, decimal=",")


@seeded
@given(STYLES, ROWS, st.sampled_from([str.rjust, str.ljust]))
def test_fixed_widths(style, row, align):
    texts, values = zip(*map(style, row), strict=True)
    width = max(map(len, texts))
    assert_row("".join(align(text, width) for text in texts), values, widths=width)


@seeded
@given(st.sampled_from([fortran("E", 0), fortran("D", 1), windows]), ROWS)
def test_fields_that_touch_are_right_or_refused(style, row):
    texts, values = zip(*map(style, row), strict=True)
    for i, value in enumerate(values):
        for number in (i + 1, i - len(values)):
            try:
                found = read("".join(texts), number=number)
            except ValueError:
                assert not all(text[0] == "-" for text in texts[1:])
            else:
                assert found == value


@seeded
@given(
    st.floats(-1e9, 1e9), st.sampled_from([",.", ".,", " .", " ,"]), st.integers(0, 3)
)
def test_thousands_are_right_or_refused(x, marks, digits):
    text = f"{x:,.{digits}f}".translate(str.maketrans(",.", marks))
    value = round(x, digits)
    assert read(f"F = {text} N", thousands=marks[0], decimal=marks[1]) == value
    # Without a setting, 1.234 has a decimal point.
    if text.count(".") != 1 or marks[0] != "." or digits:
        for number in (1, -1):
            try:
                found = read(f"F = {text} N", number=number)
            except ValueError:
                continue
            assert found == value


@pytest.mark.parametrize(
    "word",
    [
        *["nan", "-nan", "NaN", "+NAN", "-nan(ind)", "nan(0x8000)", "NaNQ", "sNaN"],
        *["nanMPa", "infmm", "inf", "-Infinity", "∞", "-1.#IND", "1.#QNAN0"],
        *["1.#SNAN", "1.#INF00", "-1.#INDe+000", "1.#J", "-1.#IO", "1.$", "1,#INF"],
        *["***", "********", "######", "null", "None", "N/A", "1e999"],
        *["#DIV/0!", "#VALUE!", "#NAME?", "#N/A"],
    ],
)
@pytest.mark.parametrize("line", ["tip 1.5 {} 2.5", "tip,1.5,{},2.5"])
def test_what_stands_for_no_number_keeps_its_place(word, line):
    line = line.format(word)
    for number in (2, -2):
        with pytest.raises(ValueError, match="holds"):
            read(line, number=number)
    assert (read(line, number=3), read(line, number=-3)) == (2.5, 1.5)
    with pytest.raises(ValueError, match="holds"):
        read(f"tip = {word}\ntime = 7", after="tip")


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("U2 = 1.5D+02", {}, 150),
        ("1.0E+00-2.5E-01", {"number": 2}, -0.25),
        ("  27-4.215 -3.5", {"number": 2}, -4.215),
        (" 100.-200.", {"number": 2}, -200),
        ("0.15-100", {}, 1.5e-101),
        ("0.15E 02 7", {"number": -2}, 15),
        ("-8.-1", {}, -0.8),
        ("It is 1.5.", {}, 1.5),
        ("tip ......1.5", {}, 1.5),
        ("tip \x1b[32m1.5\x1b[0m", {}, 1.5),
        ("1'234.5", {}, 1234.5),
        ("1\u202f234,5", {"decimal": ","}, 1234.5),
        ("x = -,5", {"decimal": ","}, -0.5),
        ("<tip>1.5</tip>", {"after": "<tip>"}, 1.5),
        ("*** NOTE *** 1.5", {}, 1.5),
        ("Errors: none\n1.5", {}, 1.5),
        ("v 2.20.1 of 2024-12-24 10:11:12\n1.5", {"number": 8}, 1.5),
        # Labels.
        ("stress [N/mm^2] = 150", {"after": "stress"}, 150),
        ("stress = 150 N/mm**2", {"number": -1}, 150),
        ("rate = 150 1/s", {"number": -1}, 150),
        ("sigma(1,1) = 150", {"after": "sigma"}, 150),
        ("PART-1-1 2nd 3D 2-norm 150", {}, 150),
        ("FX-1.5E+03", {}, -1500),
        ("np.float64(1.5)", {}, 1.5),
        # Anchors.
        ("tip 1\ntip 2 3", {"after": "tip"}, 2),
        ("mode 1 2.5\nmode 12 9\nmode 1.5 8", {"after": "mode 1"}, 2.5),
        ("1 mode 2.5\n11 mode 9", {"after": "1 mode"}, 2.5),
        ("U = 2.5\nU2 = 9", {"after": "U"}, 2.5),
        ("STRESS12345.67", {"after": "STRESS"}, 12345.67),
        ("a\r\nb 2.5", {"after": "a\nb"}, 2.5),
        (" 274.21E-002\n 289.99E-002", {"after": " 27", "widths": [3, 9]}, 0.0421),
        # Commas that the file shows to be separators.
        ("88,215,31.72", {"number": 2}, 215),
        ("id,tip\n88,215", {"number": 2}, 215),
        ("tip,7,215.4", {"number": 2}, 215.4),
        ("6,15.4\n7,215.4", {"number": -1}, 215.4),
        ("7,215.4", {"number": 2, "file": "out.csv"}, 215.4),
        ('{"u":[7,215]}', {"number": 2, "file": "out.json"}, 215),
    ],
)
def test_numbers_as_programs_print_them(text, options, value):
    assert read(text, **options) == value


@pytest.mark.parametrize(
    "text",
    [
        *["1,5", "1,234.5", "1.234,5", "1.234.567", "1,5E+03", "1\xa0234.5", "-,5"],
        *["1.5-", "--1.5"],
        *["1.5E", "1.5E+", "1.5E+0012", "0x1.8p+1", "1_000", "1.5k", "1.5+2.0j"],
        *["3*1.5", "1/2", "10-20"],
        *["10^3", "10³", "1.5x10^3", "1.5*^3", "12.345112.345", "1.2345-31.2345-3"],
        *["1.5 E+02", "1.5 \u00d7 10^3", "- 1.5", "1 234.5", "2024-12-24", "1:30"],
        *["274.2E-002-1.8E-002", "100.5-200", "1.2345-32.5", "2.20.1"],
    ],
)
def test_a_part_of_a_number_is_never_read(text):
    with pytest.raises(ValueError, match="after 'tip' holds"):
        read(f"tip = {text}\n", after="tip")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("root 1", {"after": "tip"}, "does not hold 'tip'$"),
        ("mode 12 9", {"after": "mode 1"}, "within a longer number"),
        ("tip -1.5", {"after": "tip -"}, "within a longer number"),
        ("U2 1.5", {"after": "U"}, "in place of the number"),
        ("tip =\ntime = 7", {"after": "tip"}, "in place of the number"),
        ("tip = ---\ntime = 7", {"after": "tip"}, "in place of the number"),
        ("tip: not converged in 25 steps", {"after": "tip"}, "in place of the number"),
        ("tip", {}, "only 0 number"),
        ("1,(12.5),7.5", {"number": 2}, "only a part"),
        ("1,5 7.5", {"number": 2}, 'decimal comma.*decimal=","'),
        ('id,tip\n7,"1,234.5"', {"number": -1}, "thousands"),
        ("u (x,y)\n1,234.5", {"number": -1}, "thousands"),
        ("1.234", {"decimal": ","}, "thousands"),
        ("1.5E-0021.8E-002 7", {"number": 2}, "widths="),
        ("****************   3.125   4.125", {"number": 3}, "widths="),
        ("1.5     " + " " * 8 + "2.5", {"number": 2, "widths": 8}, "columns 9 to 16"),
        ("  123.45", {"widths": 5}, "widths right"),
    ],
)
def test_no_other_number_stands_in_for_the_one_that_is_meant(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_count_that_includes_a_label_holds_and_is_pointed_out():
    with pytest.warns(ReliabilityWarning, match="counts the digits in 'LC-1'"):
        assert read("LC-1 12.5 13.5", number=2) == 12.5


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        *(("N/mm\u00b2", name) for name in ("utf-8-sig", "cp1252", "cp850")),
        *(("N/mm\u00b2", f"utf-{n}") for n in ("16", "16-le", "16-be", "32")),
        ("\u043f\u0440\u043e\u0433\u0438\u0431", "cp1251"),
        ("\u5fdc\u529b", "cp932"),
    ],
)
def test_encodings(tmp_path, label, encoding):
    (tmp_path / "out").write_text(f"step 1\r\n{label}: 3\r\n", encoding=encoding)
    parse = ReadOutputs("limit - tip", {"tip": Output("out", after=label)})
    assert parse(tmp_path, limit=5) == 2


def test_a_minus_survives_a_stray_byte(tmp_path):
    (tmp_path / "out").write_bytes(b"\xb0 " + f"{MINUS}3".encode())
    assert ReadOutputs("tip", {"tip": Output("out")})(tmp_path) == -3


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        *({"widths": widths} for widths in (0, [], [8, 1.5], "8")),
    ],
)
def test_bad_settings(options):
    with pytest.raises(LimitStateError, match=next(iter(options))):
        Output("out", **options)


def test_only_settings_in_use_change_the_fingerprint():
    def known(**options):
        output = pickle.loads(pickle.dumps(Output("out", after="tip", **options)))
        parse = ReadOutputs("1 - tip", {"tip": output})
        found = fingerprint(ExternalModel("solver {{x}}", parse=parse))
        return found.name, found.digest, repr(output)

    # As commit db6c00d gives them.
    released = (
        "auto-fd0a848444d0ddaf",
        "2276b4346d093be3",
        "Output(file='out', after='tip', number=1)",
    )
    assert known() == released
    for options in [{"decimal": ","}, {"thousands": ""}, {"widths": [8, 16]}]:
        assert not set(known(**options)) & set(released)
