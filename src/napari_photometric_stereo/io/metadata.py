"""A description as files carry it: Dublin Core, XMP, PNG text and TIFF tags."""

import unicodedata
from xml.sax.saxutils import escape

from ..report.description import Description
from ..report.wording import printable
from .own_output import PROGRAM

_XMP_TAG = 700
_TIFF_TAGS = {"title": 269, "creator": 315, "rights": 33432}  # DocumentName, Artist, Copyright
_PNG_KEYWORDS = {
    "title": "Title",
    "creator": "Author",
    "description": "Description",
    "rights": "Copyright",
    "date": "Creation Time",
}
_ALTERNATIVES = '<rdf:Alt><rdf:li xml:lang="x-default">{}</rdf:li></rdf:Alt>'
_SEQUENCE = "<rdf:Seq><rdf:li>{}</rdf:li></rdf:Seq>"
_XMP_FORMS = {"creator": _SEQUENCE, "date": _SEQUENCE, "coverage": "{}"}


def dublin_core(description: Description) -> dict[str, str]:
    """Those of title, creator, date, rights, coverage and description that are known.

    Each is one line that XML can hold once it is escaped. "description" lists every key.

    >>> dublin_core(Description({"site": "Luine"}))
    {'title': 'Luine', 'coverage': 'Luine', 'description': 'Site: Luine'}
    """
    terms = {
        "title": description.title,
        "creator": description.get("creator"),
        "date": description.get("date"),
        "rights": "; ".join(filter(None, map(description.get, ("copyright", "licence")))),
        "coverage": description.get("site"),
        "description": "; ".join(f"{label}: {value}" for label, value in description.rows),
    }
    return {term: one_line(text) for term, text in terms.items() if text}


def one_line(text: str) -> str:
    """Without line breaks, and with control codes spelt out."""
    return printable(" ".join(text.split())).translate({0xFFFE: None, 0xFFFF: None})


def xmp_packet(description: Description) -> bytes:
    """What photo managers read from JPEG, PNG, TIFF and PDF alike."""
    terms = "".join(
        f"<dc:{term}>{_XMP_FORMS.get(term, _ALTERNATIVES).format(escape(text))}</dc:{term}>"
        for term, text in dublin_core(description).items()
    )
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/" '
        'xmlns:xmp="http://ns.adobe.com/xap/1.0/">'
        f"{terms}<xmp:CreatorTool>{PROGRAM}</xmp:CreatorTool>"
        '</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="r"?>'
    ).encode()


def png_text(description: Description) -> dict[str, str]:
    """The text of iTXt chunks by their keywords, XMP included; empty for an empty description."""
    terms = dublin_core(description)
    texts = {keyword: terms[term] for term, keyword in _PNG_KEYWORDS.items() if term in terms}
    return texts and texts | {"XML:com.adobe.xmp": xmp_packet(description).decode()}


def tiff_tags(description: Description) -> list[tuple[int, int, int, bytes, bool]]:
    """`extratags` for tifffile. TIFF's own tags are ASCII, so only the XMP keeps every letter."""
    if not description:
        return []
    terms, packet = dublin_core(description), xmp_packet(description)
    tags = [(code, 2, 0, _ascii(terms[x]), True) for x, code in _TIFF_TAGS.items() if x in terms]
    return [*tags, (_XMP_TAG, 1, len(packet), packet, True)]


def _ascii(text: str) -> bytes:
    letters = unicodedata.normalize("NFKD", text.replace("©", "(c)"))
    return "".join(x for x in letters if not unicodedata.combining(x)).encode("ascii", "replace")
