"""Ways to damage a file: at random, or by repeating a piece until slow code shows."""

import re

PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t\0\x1a\xff\"',.-+e:;=()[]<>&#$/|_ 019"),
    *(b"", b"\n\n", b"\r\n", b"\0" * 8, b"\xef\xbb\xbf", b",1 2", b"<<", b">>", b"##", b"$$"),
    *(letter.encode() for letter in "\xa0\x85\u2028\u2212\u0301\u0663\uff11³½éİß"),
]
NUMBERS = [
    *b"0 -0 -1 1.5 1,5 1,234 1_0 0x10 1e6 1e7 1e99 1e308 1e999 1e-320 nan inf -inf NA".split(),
    *(b"", b"2147483648", b"4294967296", b"9" * 19, b"9" * 400, b"9" * 5000),
]
_NUMBER = re.compile(rb"[0-9]+(?:\.[0-9]+)?")
_WORD = re.compile(rb"[A-Za-z_]+")
_LINE_OR_TAG = re.compile(rb"[^\n>]+[\n>]?")
_VALUE = re.compile(rb'(?<==")[^"]*|(?<=: )[^\n]*')


def _span(draw, data, pattern=None):
    spans = [each.span() for each in pattern.finditer(data)] if pattern else []
    start = draw.randint(0, len(data))
    return draw.choice(spans) if spans else (start, start + draw.choice([0, 1, 1, 2, 9]))


def _piece(draw, data, pattern=None):
    return data[slice(*_span(draw, data, pattern))]


def mutated(draw, data):
    for _ in range(draw.choice([1, 1, 1, 1, 2, 3, 8])):
        pattern, new = draw.choice(
            [
                (None, draw.choice(PIECES) * draw.choice([1, 1, 5])),
                (None, draw.randbytes(1)),
                (_NUMBER, draw.choice(NUMBERS)),
                (_VALUE, draw.choice([*NUMBERS, *PIECES])),
                (_VALUE, _piece(draw, data, _VALUE)),
                (_WORD, _piece(draw, data, _WORD)),
                (_LINE_OR_TAG, b""),
                (_LINE_OR_TAG, _piece(draw, data, _LINE_OR_TAG) * draw.choice([1, 2])),
            ]
        )
        start, end = _span(draw, data, pattern)
        data = data[:start] + new + data[end:]
    return data[: draw.randint(0, len(data))] if draw.random() < 0.1 else data


def overwritten(draw, data):
    """Keep the length, so that a binary format's offsets still lead somewhere."""
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 5])):
        at = draw.randrange(len(data))
        data[at] = draw.choice([0, 255, draw.randrange(256), data[at] ^ 1 << draw.randrange(8)])
    return bytes(data)


def stretched(draw, data, size):
    """Add about so many bytes. With another size, the same draws give the same shape."""
    pattern = draw.choice([None, _NUMBER, _WORD, _VALUE, _LINE_OR_TAG])
    start, end = _span(draw, data, pattern)
    piece = draw.choice([data[start:end], data[start:end], draw.choice(PIECES)]) or b" "
    ending, varies = draw.choice([b"", b"x", b"<", b";"]), draw.random() < 0.3
    # Copies that differ get past caches and sets.
    cut = _span(draw, piece, draw.choice([_NUMBER, _WORD]))[1]
    copies = (
        b"%b%05d%b" % (piece[:cut], number, piece[cut:]) if varies else piece
        for number in range(size // (len(piece) + 5 * varies))
    )
    return data[:end] + b"".join(copies) + ending + data[end:]
