"""Tells the code page of a text that is not UTF-8, by which one turns its bytes into words that a language could have.

Statistics need more text than a short order list has, so they decide only where this finds nothing.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

_SIGNS = "€°µ§®©–—‘’“”„«»×±²³Øø½¼ºª·…£™\xa0"  # noqa: RUF001 (these stand apart from words, or at their edge)
_WESTERN = [
    r"[a-zäöüßé]+",
    r"(?!è)(?:[a-zàâçéèêëîïôùûü]|œ(?=[ui]))+(?<!ê)",
    r"[a-záéíóúüñ]+",
    r"(?:[a-záàâãçéêíóôú]|õ(?=e))+",
    r"[a-z]*[àèéìòù]",
    r"[a-zæøåé]+",
    r"[a-zåäöé]+",
]
_CENTRAL = [
    r"[a-záčďéěíňóřšťúůýž]+",
    r"[a-záäčďéíĺľňóôŕšťúýž]+",
    r"[a-ząćęłńóśźż]+",
    r"[a-záéíóöőúüű]+",
    r"[a-zăâîşţ]+",
    r"[a-zčćđšž]+",
]
_GREEK = r"[α-ρσ-ωϊϋ]*[άέήίόύώ](?:[α-ρσ-ωϊϋ]*[α-ρτ-ω])?|και|το|με|για|του|της"  # noqa: RUF001 (one accent a word)
_CYRILLIC = r"(?![ьыъ])[а-яёіїєґўјљњћђџ]+"  # noqa: RUF001
_RARE_VOWELS, _COMMON_FINALS = (3, 7, 10, 15), (0, 1, 4, 8, 16, 17, 19, 21)  # of Hangul syllables

Judge = Callable[[str], bool]


def _spelt_in(languages: Sequence[str], word: str) -> bool:
    is_cased = word[1:] == word[1:].lower() or word.isupper()
    return is_cased and any(re.fullmatch(language, word.replace("İ", "i").lower()) for language in languages)


def _latin(languages: Sequence[str], word: str) -> bool:
    """Accents come here and there among plain letters."""
    plain = sum(letter.isascii() for letter in word)
    return (len(word) == 1 or len(word) <= 4 * plain) and _spelt_in(languages, word)


def _common(page: str, ranges: Sequence[tuple[int, int]], word: str) -> bool:
    """These code pages keep the characters of everyday use together."""
    if re.search(r"[a-z][^\0-\x7f][a-z]", word):  # a Latin word, whose accent has swallowed the next letter
        return False
    codes = (int.from_bytes(letter.encode(page, "replace")) for letter in word if not letter.isascii())
    return all(any(a <= code <= b for a, b in ranges) and (page != "gbk" or code & 0xFF > 0xA0) for code in codes)


def _korean(word: str) -> bool:
    syllables = [divmod((ord(letter) - 0xAC00) % 588, 28) for letter in word if not letter.isascii()]
    is_usual = all(vowel not in _RARE_VOWELS and final in _COMMON_FINALS for vowel, final in syllables)
    return is_usual and _common("cp949", [(0xB0A1, 0xC8FE)], word)


# The first wins a tie, so one whose words another would accept by chance comes before that one.
_PAGES: dict[str, Judge] = {
    "cp1252": partial(_latin, _WESTERN),
    "cp1250": partial(_latin, _CENTRAL),
    "cp1254": partial(_latin, [r"[a-zçğıöşüâ]+"]),  # noqa: RUF001
    "cp1257": partial(_latin, [r"[a-ząčęėįšųūž]+", r"[a-zāčēģīķļņšūž]+"]),
    "cp1253": lambda word: not word.isupper() and _spelt_in([_GREEK], word),
    "cp1251": partial(_spelt_in, [_CYRILLIC]),
    "cp932": partial(_common, "cp932", [(0x8140, 0x8396), (0x889F, 0x9872)]),
    "cp949": _korean,
    "gb18030": partial(_common, "gbk", [(0xB0A1, 0xD7F9)]),
    "cp950": partial(_common, "cp950", [(0xA440, 0xC67E)]),
    "cp850": partial(_latin, _WESTERN),
    "mac_roman": partial(_latin, _WESTERN),
}
_PLAUSIBLE = 0.7  # the share of cells that must read well; names from abroad and signs make up the rest


def code_page(cells: Sequence[bytes]) -> str | None:
    """The likeliest code page of these cells, each of which has a byte beyond ASCII."""
    shares = {page: _share(cells, page) for page in _PAGES}
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= _PLAUSIBLE:
        return best
    from charset_normalizer import from_bytes

    text = b" ".join(cells)
    matches = [match for page in _PAGES for match in from_bytes(text, cp_isolation=[page], threshold=1)]
    match = min(matches, key=lambda match: (round(match.chaos, 1), -round(match.coherence, 1)), default=None)
    return match.encoding if match else None


def _share(cells: Sequence[bytes], page: str) -> float:
    try:
        return sum(_reads_well(cell.decode(page), _PAGES[page]) for cell in cells) / len(cells)
    except UnicodeDecodeError:
        return 0


def _reads_well(cell: str, judge: Judge) -> bool:
    for piece in re.split(r"[\0-@\[-`{-\x7f’\xa0\u3000-\u3002\uff01-\uff20]+", cell[:200]):
        core = piece.strip(_SIGNS)
        is_sign = core.isascii() and len(piece) - len(core) <= 2 and not re.match(r"[£³][a-z]|.*[a-z]{2}[³ø]", piece)
        if not (piece.isascii() or is_sign or judge(piece) or (not core.isascii() and judge(core))):
            return False
    return True
