"""The words that agencies use in column names, by role. `init` and `load` know no others.

Words are in lower case, without accents. A `*` stands for any further letters, as in compounds and plurals. The lists
only have to cover what values cannot show: a column with an unknown name is still judged by what it holds.
"""

Words = tuple[str, ...]


def _words(text: str) -> Words:
    return tuple(text.split())


# What tells detectors apart.
SENSOR = _words("""
    detector detektor sensor loop det vds capteur detecteur sensore czujnik anturi ilmaisin датчик детектор
""")
SITE = _words("""
    station site counter device location link segment camera meter tmc tmu countpoint zahlstelle zaehlstelle messstelle
    stelle zst standort compteur meetpunt telpunt meetlocatie locatie estacion estacao stazione postazione stacja
    stanice stasjon tellepunkt trafikkregistreringspunkt matplats mittauspiste asema пост
""")
SITE_IN_TITLE = _words(
    "emplacement lieu poste ubicacion lugar sitio sito luogo ort plaats plats sted paikka lokalizacja"
)
"""These may mean a town in a column, but above a counter's channels they mean its site."""
JUNCTION = _words("""
    intersection junction kreuzung knoten knotenpunkt carrefour cruce interseccion incrocio cruzamento kruispunt
    skrzyzowanie korsning risteys liittyma
""")
IDENTIFIER = _words("id ids uid uuid no nr num number nummer numero code codigo codice kod key ref")
SURELY_LANE = _words("lane spur fahrstreifen")
LANE = SURELY_LANE + _words("ln fahrspur voie carril corsia faixa rijstrook korfalt kaista")
DIRECTION = _words("""
    direction dir approach bound heading carriageway richtung fahrtrichtung sens sentido direccion direzione richting
    rijrichting kierunek smer riktning retning suunta направление
""")
CHANNEL = _words("channel kanal canal canale kanaal kanava")
COMPASS = _words("""
    n s e w o ne nw se sw nb sb eb wb north south east west northbound southbound eastbound westbound nord sud süd sued
    syd ost øst öst vest väst est ouest ovest norte sur sul este oeste noord zuid oost
""")
WAY = _words("in out inbound outbound ein aus stadteinwärts stadtauswärts entrant sortant")
TURN = _words("l r g t left right through thru straight links rechts geradeaus")
"""These three are for the endings of ids, and keep their accents."""
NETWORK_PART = _words("""
    district region area zone county borough city town municipality state agency network project corridor road route
    street highway freeway fwy motorway type lanetype stationtype roadtype bezirk stadt strasse ville commune distrito
""")
"""What a set of detectors has in common."""

# Time.
TIME = _words("""
    *time* *date* *stamp* *epoch* *zeit* *datum* *fecha* *hora* *heure* *tijd* t ts dt day tag jour start end period
    interval year utc dato aika czas tid
    yymmdd yyyymmdd ddmmyy ddmmyyyy mmddyy jjmmtt jjjjmmtt ttmmjj ttmmjjjj aammjj aaaammjj aammdd
""")
START = _words("*start start* begin* from von debut inicio")
END = _words("end ending endtime* enddate* intervalend* to until bis ende")
BOOKKEEPING = _words("""
    *creat* *updat* *modif* *insert* *load* *ingest* *receiv* *import* *export* *publi* *install* print* generat*
""")
UTC = _words("utc gmt")
YEAR = _words("year yr yyyy yy y jahr jjjj annee an ano anno aaaa jaar rok ar aar vuosi ev год")
MONTH = _words("month mon mo mth mm m monat mois mes mese maand miesiac mesic manad maned kuukausi kk honap месяц")
DAY = _words("day dd d dy dayofmonth mday tag tt t jour jj j dia giorno gg dag dzien den paiva pv nap день")
HOUR = _words("hour hr hh h stunde std heure hora ora uur godzina godz hodina timme tunti час")
MINUTE = _words("minute min mi mm mn nn m minuto minuut minut minuta minutt minuutti perc минута")
TIME_OF_DAY = _words("time timeofday zeit uhrzeit hhmm tijd tid aika kellonaika klo czas horario orario")
CALENDAR = _words("year month week day weekday dayofweek dow hour minute holiday wotag wochentag feiertag")

# What is measured.
SPEED = _words("""
    *speed* spd *mph* *kmh* *kph* *velocit* *velocidad* *geschwindigkeit* *vitesse* *snelheid* *hastighet* *hastighed*
    *nopeus* predkosc rychlost sebesseg скорость
""")
OCCUPANCY = _words("occ *occupan* *belegung* occupation ocupacion ocupacao occupazione bezetting*")
COUNT = _words("""
    *flow* vol volum *volume* *count* cnt *vehicle* veh *traffic* *intensi* *anzahl* *debit* aantal antal antall liczba
    pocet flusso flujo fluxo conteo contagem
""")
NOT_MEASURES = _words("county country counter flower speedway account viscount")
"""They only contain the name of a measure."""
VALUE = _words("value values val reading readings measurement data wert messwert valeur valor valore waarde")
TOTAL = _words("total totals sum summe gesamt totale totaal totalt summa suma razem celkem yhteensa итого всего")
UNIT = _words("mph kph kmh km h pct percent avg average mean total")
QUALIFIER = _words("min max median harmonic value rate of per all hourly hour hr number no in kfz")
"""What may stand beside a measure's name, and names no detector."""
VEHICLE_PROPERTY = _words("""
    class* type length axle* gap headway weight *klass* *lange *laenge categor* longueur lengte longitud lunghezza
""")
CLASS = _words("class* cls cl *klass* clase classe* categor* bin bins vbin length")
"""With a number, these head the count of one class of vehicles."""
COUNT_AND_OCCUPANCY = (("z", "b"), ("q", "b"), ("q", "k"), ("q", "o"), ("v", "o"), ("c", "o"))
"""Letters that mean these only as a pair, after a detector's name: D1Z and D1B, from Zählung and Belegung."""

# What is neither.
QUALITY = _words("*status* *quality* *valid* flag flags qc error errors confidence observed imputed qualitat qualite")
ROW_NUMBER = _words("index indexlevel0 row")
COORDINATE = _words("lat latitude lon lng longitude easting northing latitud breitengrad langengrad")
ATTRIBUTE = _words("capacity interval duration lanes lanecount sample samples samplecount")
"""Numbers that describe a detector or a reading."""
WEATHER = _words("temp temperat* *weather* rain snow precip* cloud* wind humid* pressure wetter niederschlag meteo")
REMARK = _words("""
    note notes comment* remark* description event season holiday unit units source version revision firmware batch file
    report page job filename type operator bemerkung* kommentar* commentaire* opmerking* observacion*
""")
