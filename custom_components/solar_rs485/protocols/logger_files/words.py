"""The words of tables in English, German, Dutch, Danish and Portuguese, as `plain` spells them."""

import re
import unicodedata
from typing import Final

from .limits import LONGEST_HEADING

_SPELLINGS: Final = str.maketrans({"ø": "o", "æ": "ae", "_": " "})


def plain(text: str) -> str:
    """Return a text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text[:LONGEST_HEADING]).casefold()
    return "".join(c for c in letters if not unicodedata.combining(c)).translate(_SPELLINGS)


def _words(patterns: str) -> re.Pattern[str]:
    """Match any as a whole word. A `*` stands for the rest of a compound."""
    choices = "|".join(patterns.split()).replace("*", "[a-z]{0,30}")
    return re.compile(rf"(?<![a-z])(?:{choices})(?![a-z])")


def consists_of(text: str, *kinds: re.Pattern[str]) -> bool:
    """Whether a plain text has no word or number beside those of these kinds."""
    for kind in (*kinds, _FILLER):
        text = kind.sub(" ", text)
    return not any(map(str.isalnum, text))


_FILLER: Final = _words("in of per pro pr the de da do em van af i und and en og e")

MONTHS: Final = (
    _words("jan january januar januari janeiro janner"),
    _words("feb february februar februari fev fevereiro"),
    _words("mar march marz maerz mrz maart mrt marts marco"),
    _words("apr april abr abril"),
    _words("may mai mei maj maio"),
    _words("jun june juni junho"),
    _words("jul july juli julho"),
    _words("aug august augustus ago agosto"),
    _words("sep sept september set setembro"),
    _words("oct october okt oktober out outubro"),
    _words("nov november novembro"),
    _words("dec december dez dezember dezembro"),
)
WEEKDAY: Final = _words(
    """(?:mon|tues|wednes|thurs|fri|satur|sun)day mon tues? wed thu thurs? fri sat sun tu we th su
    (?:mon|diens|donners|frei|sams|sonn)tag mittwoch sonnabend mo di mi do fr sa so
    (?:maan|dins|woens|donder|vrij|zater|zon)dag ma wo vr za zo
    (?:man|tirs|ons|tors|fre|lor|son)(?:dag)? tir tor ti on to lo
    (?:segunda|terca|quarta|quinta|sexta)(?:.feira)? sabado domingo seg ter qua qui sex sab dom"""
)

DATE: Final = _words(
    "date datetime day time timestamp period datum tag zeit* uhrzeit dag tijd dato tid data dia"
)
DATE_PARTS: Final = (
    _words("year jahr jaar ar ano"),
    _words("month monat maand maned mes"),
    _words("day tag dag dia"),
)
CALENDAR: Final = _words(
    """year month week weekday jahr monat woche wochentag kw jaar maand weekdag ar maned uge ugedag
    ano mes semana hora nr no number nummer numero index row id"""
)
PERIOD: Final = _words(
    """years? months? weeks? (?:year|month|week)ly quarter jahre? monate? (?:kalender)?wochen? kw
    quartal jaar maand kwartaal ar maned uge kvartal ano mes semana trimestre"""
)
UTC: Final = re.compile(r"\b(?:utc|gmt)\b(?! ?[-+] ?0?[1-9])")
INVERTER: Final = _words(
    """inv inverter wr wechselrichter omvormer vekselretter inversor device gerat apparaat enhed
    dispositivo equipamento serial serialnumber seriennummer serienummer serie sn s/n"""
)
NAME: Final = _words("name naam navn nome bezeichnung label nr no number nummer numero id")
PLANT: Final = _words(
    "plant system site station anlage pvanlage installatie systeem anlaeg usina sistema instalacao"
)
ENERGY: Final = _words(
    r"""energy yield production produced generation generated output solar pv ac value amount psum
    analog (?:tages|gesamt)?(?:energie|ertrag|ertraege|ertrage|erzeugung|produktion) erzeugt wert
    (?:dag)?(?:opbrengst|productie) opwek opwekking opgewekt waarde
    (?:dags)?(?:energi|udbytte|produktion) produceret vaerdi
    energia producao geracao gerada produzida rendimento valor"""
)
DAILY: Final = _words(
    r"""day daily today eday etoday psum meter\schange tag tages* taglich* heute zahleranderung
    dag dagopbrengst dagproductie dagelijks* vandaag dags* daglig* dia diari[ao] hoje"""
)
SUM: Final = _words(
    r"""totals? subtotal sum all overall gesamt* insgesamt *summe alle *totaal totale som
    i\salt ialt samlet soma totais \u03c3 \u2211"""
)
STATISTIC: Final = _words(
    """average avg mean median min max minimum maximum durchschnitt* mittel mittelwert schnitt
    gemiddeld* gennemsnit* media minimo maximo"""
)
COUNTER: Final = _words(
    r"""lifetime counter meter cumul* accumul* reading etotal e.total monthly yearly annual weekly
    mtd ytd to\sdate month year zahler (?:zahler|zaehler|meter|teller)?stand kumul* monat* jahr*
    teller maand* jaar* maler* akkumul* maned* arlig* acumul* contador leitura mensal anual"""
)
POWER: Final = _words(r"power(?!.one) pac *leistung *vermogen *effekt potencia")
NO_YIELD: Final = _words(
    r"""consum* usage used load import* export* feed* fed grid buy sell sold bought purchas*
    battery charg* discharg* self* forecast* expected target estimate* budget loss* dc pdc
    *verbrauch* *einspeis* eingespeist *bezug bezogen netz batterie* akku soll* prognose* erwart*
    *verbruik* teruglever* teruggeleverd *afname levering net batterij verwacht*
    *forbrug* eksport* kob kobt salg solgt batteri forventet
    injec* injet* rede bateria compra* venda* previs*
    peak* max maximum maxpower min minimum pmax spitze* piek* spids* pico maxim[ao]
    specific spez* specifi* especific* efficiency wirkungsgrad* eficiencia ratio
    average avg mean durchschnitt* gemiddeld* gennemsnit* media
    co2 co\s2 carbon trees? income revenue earning* saving* price cost* tariff? money
    *vergutung erlos* *preis kosten ersparnis einnahme* prijs besparing inkomsten bedrag
    pris indtaegt besparelse receita preco economia eur euros? usd gbp dkk kr brl chf
    temp temperatu* irradia* insolation *strahlung instraling voltage current spannung spanning
    tensao frequency hours? duration runtime sunshine
    *stunden *dauer (?:zon|bedrijfs)?uren (?:sol|drifts)?timer
    horas weather conditions? wetter weer vejr clima status error fehler
    comment* remarks? notes? kommentar* bemerkung* notiz* opmerking* bemaerkning* observac* obs
    comentario* notas?"""
)
