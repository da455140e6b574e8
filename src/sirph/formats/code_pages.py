"""The code page of text that is not Unicode.

Statistical detectors need more letters than a table's header or a model's names hold, so spelling decides first.
"""

import re

_LATIN_PAGES = ("cp1252", "mac_roman", "cp1250", "cp850")
_OTHER_PAGES = ["cp1251", "cp1253", "koi8_r", "cp866", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_WESTERN_WORDS = {word.encode("cp1252") for word in ("à", "À", "é", "É", "è", "È", "å", "ö", "Ø", "ø", "×", "÷")}
_SIGNS = frozenset("’‘“”„«»–—…·×÷°±²³µ€£§©®‰¿¡ªº\xa0")
_SIGNS_WITHIN_WORDS = frozenset("’–—·×\xa0")
_COMMON_LETTERS = {"cp1251": "оеаинтсрвлкмдпуяыь", "cp1253": "αοιετσνηυρπκμλςάέίόήύ"}


def guess_code_page(data: bytes) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()][:200]
    sample = b"\n".join(line[:2000] for line in lines)
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    foreign = [word for word in words if _is_foreign(word)]
    if sum(map(len, foreign)) <= len(words) - len(foreign) - sum(map(_is_signs, words)):
        return min(_LATIN_PAGES, key=lambda page: sum(_oddities(word.decode(page, "replace")) for word in words))
    if max(map(len, foreign)) <= 2 and _is_spelt_in(foreign, "cp1253"):
        return "cp1253"  # letters that stand alone are a formula's
    shares = {page: _common_share(foreign, page) for page in _COMMON_LETTERS if _is_spelt_in(foreign, page)}
    if shares and max(shares.values()) > 0.6:
        return max(shares, key=shares.__getitem__)
    return _detected(sample)


def _is_signs(word: bytes) -> bool:
    return all(sign.isascii() or sign in _SIGNS for sign in word.decode("cp1252", "replace"))


def _is_foreign(word: bytes) -> bool:
    """Accented letters stand among plain ones; the letters of another script do not."""
    high = sum(byte > 127 for byte in word)
    if word in _WESTERN_WORDS or _is_signs(word) or (len(word) == 1 and word[0] < 0xC0):
        return False
    return high == len(word) or (high > 3 and high > 0.7 * len(word))


def _oddities(word: str) -> int:
    """How often a word breaks the habits of spelling: a sign or a capital within it."""
    count = 0
    for before, sign, after in zip(" " + word, word, word[1:] + " ", strict=False):
        if sign.isascii():
            continue
        if sign.isalpha() and sign not in "ƒˆˇ":
            count += sign.isupper() and (before.islower() or (before.isalpha() and after.islower()))
        else:
            within = before.isalpha() and after.isalpha()
            count += sign not in (_SIGNS_WITHIN_WORDS if within else _SIGNS)
    return count


def _is_spelt_in(words: list[bytes], page: str) -> bool:
    spelt = [word.decode(page, "replace") for word in words]
    if page == "cp1253" and any("ς" in word[:-1] or sum(map(word.count, "άέήίόύώ")) > 1 for word in spelt):
        return False  # a final sigma is final, and a word has one accent
    return all(word.isupper() or not _oddities(word) for word in spelt)


def _common_share(words: list[bytes], page: str) -> float:
    letters = b"".join(words).decode(page, "replace").lower()
    return sum(letter in _COMMON_LETTERS[page] for letter in letters) / len(letters)


def _detected(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
    return best.encoding if best else "cp1252"
