"""Telling which code pages a text may be in.

Code pages give the same bytes to other letters, so several of them decode without an error.
Only the spelling shows which is meant: Łódź, read as Western, is £ódŸ.
"""

import codecs
import re

_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíóúüñàèòïç",  # Spanish and Catalan
    "áàâãçéêíóôõúü",  # Portuguese
    "àèéìòóù",  # Italian
    "æøåäöéüóòô",  # Nordic
    "áéíóúýþðæöø",  # Icelandic and Faroese
    "äöåšž",  # Finnish
)
_OTHER_ALPHABETS = (
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1254", "çğıİöşü"),  # Turkish
    ("cp1250", "áčďéěíňóřšťúůýž"),  # Czech
    ("cp1250", "áäčďéíĺľňóôŕšťúýž"),  # Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "čćđšž"),  # Croatian and Slovene
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1257", "ąčęėįšųūž"),  # Lithuanian
    ("cp1257", "āčēģīķļņšūž"),  # Latvian
    ("cp1257", "äöõüšž"),  # Estonian
    ("iso8859-2", "ąćęłńóśźż"),
    ("iso8859-2", "áčďéěíňóřšťúůýž"),
)
_CONSONANT = "[b-df-hj-np-tv-xz]"
# Spellings that no Western language has, and that other languages get when read as Western.
_NOT_WESTERN = re.compile(
    "|".join(
        (
            r"\ufffd|[a-zà-ÿ]Ÿ",  # no letter at all, or a capital after a small letter
            r"[^\W\d_][£¥¿¡¯¼¾¹³ºª±¶¬¦©®][a-zà-ÿ]",  # a sign inside a word
            # a sign at the start or end of a word, or among capitals
            r"^[£¥¯¼ª¦¬©®](?!per|bn|mil)[a-zà-ÿ]{2}|[a-zà-ÿ]{3}[¹³¿¾±¶¼]$|[A-Z][£¥¯][A-Z]{2}",
            # Western letters beside the wrong neighbours
            rf"(?i:[ìù][a-z]|[aeo]è|è[aiouáí]|eò|ò[aeou]|ñ({_CONSONANT}|$)|ê[bdgkz]|œ(?![uiln]))",
            rf"(?i:õ(?!e)|{_CONSONANT}û$|{_CONSONANT}ï|{_CONSONANT}ë{_CONSONANT}|ç{_CONSONANT})",
        )
    )
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")  # letters, in any of these code pages
# Signs that stand beside words in any of these code pages: quotes, dashes, degrees and so on.
_SIGNS = bytes.fromhex("80 84 85 91 92 93 94 95 96 97 99 a0 a7 b0 b2 b7 d7")
_SIGNS_AS_SPACES = bytes.maketrans(_SIGNS, b" " * len(_SIGNS))
# For the code pages of East Asia, the first bytes of their everyday characters.
_EVERYDAY_BYTES = {
    "cp949": (0xB0, 0xC8),
    "gb2312": (0xB0, 0xD7),
    "big5": (0xA4, 0xC6),
    "cp932": (0x81, 0x98),
}
_OTHER_SCRIPTS = {"cp1251": re.compile("[А-яЁёЄєІіЇї]+"), "cp1253": re.compile("[Ά-ώ]+")}
# A run of characters beyond ASCII, without the signs that stand beside words.
_FOREIGN_WORD = re.compile("[^\x00-\x7f\xa0«»°–—№€\u3000-\u303f\uff01-\uff5e]+")


def rival_code_pages(content: bytes, chosen: str) -> tuple[tuple[str, str], ...]:
    """The code pages of other scripts that fit as well as `chosen`, each with its first word."""
    codec = codecs.lookup(chosen).name.replace("gb18030", "gb2312")
    rivals = []
    for encoding in (*_EVERYDAY_BYTES, *_OTHER_SCRIPTS):
        try:
            words = list(dict.fromkeys(_FOREIGN_WORD.findall(content.decode(encoding))))[:2000]
        except UnicodeDecodeError:
            continue
        # An accent or two in a Latin word make a letter or two of any script.
        shortest = 1 if codec in _EVERYDAY_BYTES else 2 if encoding in _EVERYDAY_BYTES else 4
        is_long_enough = max(map(len, words), default=0) >= shortest
        if encoding != codec and is_long_enough and all(_is_word(one, encoding) for one in words):
            rivals.append((encoding, words[0]))
    return tuple(rivals)


def _is_word(word: str, encoding: str) -> bool:
    if encoding in _OTHER_SCRIPTS:
        has_usual_capitals = word.isupper() or word.islower() or word.istitle()
        return has_usual_capitals and _OTHER_SCRIPTS[encoding].fullmatch(word) is not None
    least, most = _EVERYDAY_BYTES[encoding]
    return all(least <= char.encode(encoding)[0] <= most for char in word)


def doubt_of_encoding(chosen: str, rivals: tuple[tuple[str, str], ...]) -> str:
    """The warning for a text whose encoding is a guess."""
    if not rivals:
        return f'read as {chosen}. If names look wrong, set encoding = "...".'
    others = ", or ".join(f'encoding = "{name}" to read {word!r}' for name, word in rivals)
    return (
        f"read as {chosen}, but other code pages fit as well. If names look wrong, set {others}. "
        f'If they are right, set encoding = "{chosen}".'
    )


def other_latin_code_page(content: bytes) -> str | None:
    """The code page in which the words are of one language, if they are unlike Western ones."""
    every = _WORD.findall(content[:2_000_000].translate(_SIGNS_AS_SPACES))
    words = [word for word in dict.fromkeys(every) if not word.isascii() and len(word) > 2][:2000]
    if not words or _is_western([word.decode("cp1252", errors="replace") for word in words]):
        return None
    if sum(min(word) < 0x80 for word in words) < 0.8 * len(words):  # another script altogether
        return None
    best, most = None, 0.0
    for encoding, alphabet in _OTHER_ALPHABETS:
        count = sum(_is_spelt_in(word.decode(encoding, "replace"), alphabet) for word in words)
        if count > most:
            best, most = encoding, count
    return best if most >= 0.6 * len(words) else None


def _is_spelt_in(word: str, alphabet: str) -> bool:
    return all(char.isascii() or char in alphabet or char.lower() in alphabet for char in word)


def _is_western(words: list[str]) -> bool:
    letters = {char for word in words for char in word.lower()}
    # Turkish and Baltic letters show as these three. Icelandic has its accents beside them.
    if letters & {*"þðý"} and not letters & {*"áéíóúæ"}:
        return False
    odd = [word for word in words if _NOT_WESTERN.search(word) or _mixes_languages(word)]
    return len(odd) <= 0.05 * len(words)


def _mixes_languages(word: str) -> bool:
    letters = "".join(char for char in word if char.isalpha() and char not in "ºªµ")
    return not any(_is_spelt_in(letters, alphabet) for alphabet in _WESTERN_ALPHABETS)
