"""Header and label keywords that identify roles, in each supported language."""

from dualsieve._io.tables.headers import Role

_VALUE_WORDS = "cost weight score value profit price benefit gain revenue fee"
_COST_WORDS = _VALUE_WORDS + " distance length duration time minutes hours"
_SECONDARY_VALUE_WORDS = (
    "amount income rent pay wage points preference rating penalty kosten preis gebühr wert gewinn gewicht betrag "
    "umsatz miete punkte coût prix tarif valeur poids montant coste costo precio tarifa valor peso importe prezzo "
    "tariffa valore prijs waarde bedrag custo preço kostnad pris koszt cena цена стоимость 料金 费用 erlös ertrag "
    "einnahmen honorar recette loyer bénéfice ingresos beneficio ganancia importo ricavo ricavi incasso profitto "
    "opbrengst omzet winst receita lucro wartość kwota przychód zysk hodnota částka tržba zisk náklady värde belopp "
    "intäkt vinst værdi beløb indtægt verdi beløp inntekt hinta arvo tuotto kustannus opłata dues donation salary "
    "earnings payment payout commission premium quote quotation expense expenses fare freight margin turnover sales "
    "takings proceeds lohn gehalt entgelt vergütung fracht frachtkosten deckungsbeitrag marge bewertung salaire "
    "rémunération frais fret cachet salario sueldo gasto gastos flete margen puntos puntuación compenso stipendio "
    "spesa nolo margine punteggio punti loon salaris tarief vergoeding huur punten frete margem despesa pontos "
    "pontuação wynagrodzenie stawka marża koszty punkty mzda odměna poplatek nájemné lön arvode avgift hyra poäng løn "
    "gebyr leje omkostning omkostninger lønn leie poeng palkka palkkio maksu vuokra pisteet kustannukset"
)
_SECONDARY_COST_WORDS = _SECONDARY_VALUE_WORDS + (
    " km miles entfernung distanz strecke distancia distanza afstand dauer durée duración länge fahrzeit minuten "
    "longueur temps tiempo lunghezza tempo durata lengte reistijd duração odległość długość czas délka vzdálenost "
    "čas avstånd restid afstand avstand etäisyys matka aika toll maut péage peaje pedaggio pedágio "
    "tolls tol portagem myto mýtné vägtull bompenger bompenge tietulli mileage kilometres kilometers kilometer metres "
    "meters mins minutos minuti minuter minutter minuty minuutit reisezeit fahrtzeit gehzeit rijtijd körtid rejsetid "
    "køretid reisetid kjøretid ajoaika sträcka dystans délai plazo prazo lieferzeit levertijd"
)
_PERSON = "row worker agent person employee staff driver crew student variable from source origin"
_TASK = (
    "aufgabe vorgang aktivität tâche activité tarea actividad attività taak activiteit tarefa zadanie задача "
    "úkol činnost aktivitet uppgift opgave oppgave tehtävä atividade czynność"
)
_NAME = "nom nombre nome naam namn navn nazwa имя название název jméno nimi"

CORNER = _PERSON + " id name label index no nr number cost fromto"
NOTES = (
    "note notes comment comments remark remarks description details info email phone contact notiz notizen "
    "bemerkung bemerkungen kommentar anmerkung hinweis beschreibung remarque remarques commentaire commentaires "
    "notas comentario comentarios observaciones descripción commento opmerking opmerkingen observações uwagi "
    "примечание memo private confidential internal medical allergy allergies health address reason reasons grund "
    "motif motivo reden obs observação observation observations osservazioni toelichting uwaga komentarz poznámka "
    "poznámky anteckning anmärkning bemærkning bemærkninger merknad huomautus lisätiedot"
)
#: Headers of numeric identifiers, as opposed to measurements.
IDENTIFIERS = (
    "id ref reference code sku phone telephone tel mobile ext extension postcode zip zipcode telefon handy plz "
    "personalnummer matricule teléfono móvil dni телефон código codice kod kód kode koodi référence referencia "
    "referência riferimento matricola matrícula lp číslo numer numéro tunnus ean isbn "
    "imo mmsi vin iban gtin upc barcode serial awb pesel nip nif cif cpf cnpj bsn cpr ssn siret ičo kennzeichen "
    "kennung artnr artikelnr identifier identifiant identificador identificativo identyfikator sygnatura kenmerk"
)
#: Statuses that unambiguously mark a record as cancelled.
CANCELLED = (
    "cancelled canceled withdrawn withdrew declined rejected refused void deleted discontinued storniert storno "
    "abgesagt abgelehnt zurückgezogen entfällt annulé annulée refusé refusée cancelado cancelada anulado anulada "
    "rechazado rechazada annullato annullata cancellato cancellata geannuleerd afgezegd afgelast ingetrokken avbokad "
    "avbokat inställd inställt aflyst annulleret afbestilt avlyst kansellert avbestilt peruttu peruutettu anulowane "
    "anulowana anulowany anulowano odwołane odwołana odwołany rezygnacja zrušeno zrušen zrušena zrušená zrušený "
    "stornováno отменено отменен отменена"
)
#: Statuses that exclude a road. In other tables they may mark a record as completed.
CLOSED = (
    "closed blocked gesperrt geschlossen fermé fermée barré barrée cerrado cerrada cortado cortada chiuso chiusa "
    "interrotto interrotta gesloten afgesloten gestremd fechado fechada interditado interditada encerrado encerrada "
    "stängd stängt avstängd lukket spærret stengt suljettu zamknięta zamknięty zamknięte uzavřeno uzavřena uzavřená "
    "uzavřený uzavírka закрыто закрыта"
)
#: Keywords that may exclude a record.
INACTIVE = (
    f"{CANCELLED} {CLOSED} cancel cancellation inactive postponed dropped unavailable retiré retirée retirado retirada "
    "ritirato annullée vervallen"
)
STATUS = (
    "status state zustand statut état estado situación situação stato toestand stan stav tillstånd tilstand tila статус"
)
#: Statuses of included records.
ACTIVE = (
    "ok open active confirmed booked pending provisional tentative requested request enquiry new paid unpaid "
    "approved accepted available planned done started progress offen bestätigt angefragt anfrage gebucht bezahlt "
    "option confirmé confirmée ouvert ouverte attente confirmado confirmada pendiente pendente abierto abierta "
    "aberto aberta confermato confermata aperto aperta bevestigd aanvraag optie potwierdzona potwierdzone otwarta "
    "potvrzeno otevřeno bekräftad öppen bekræftet åben bekreftet åpen vahvistettu avoin todo do backlog ready "
    "review draft proposed scheduled waiting"
)
#: Headers of numeric attributes that are not objectives.
ATTRIBUTES = (
    "age year floor shelf aisle bin zone deposit lat lon latitude longitude pkgs packages parcels cartons boxes crates "
    "alter jahr kaution anzahlung colli packstücke année caution acompte colis edad año fianza bultos età anno caparra "
    "leeftijd jaar borg idade wiek rok zaliczka věk záloha ålder alder kolli ikä vuosi"
)
#: Headers of counts and sizes, which are an objective only for items.
COUNTS = (
    "people persons pax guests adults children kids attendees participants passengers level grade count number places "
    "slots supply quota quantity qty stock size speed lanes capacity seats pieces pcs anzahl personen gäste erwachsene "
    "kinder teilnehmer menge kapazität plätze personnes passagers quantité capacité personas huéspedes pasajeros "
    "cantidad capacidad plazas persone ospiti passeggeri quantità capacità posti aantal gasten capaciteit pessoas "
    "hóspedes quantidade liczba osoby osób ilość osob množství antal antall personer gäster henkilöä määrä"
)
#: Headers of physical measures, which a selection problem constrains instead of maximising.
MEASURES = (
    "weight kg mass volume area width height gewicht volumen fläche poids peso waga hmotnost objem vikt volym vægt "
    "vekt paino tilavuus nights nächte nuits noches notti nachten noites noce nocy nocí nätter nætter netter yöt "
    "dni dny dagar dage dager litres liters litre liter tonnes tons grams lb lbs pallets "
    "time hours minutes min days weeks length duration km distance stunden std tage heures jours horas días ore uren"
)
#: Headers of a part of a person's name.
NAME_PARTS = (
    "firstname lastname givenname familyname surname forename vorname nachname familienname prénom nomdefamille "
    "apellido apellidos voornaam achternaam cognome sobrenome apelido imię nazwisko příjmení förnamn efternamn fornavn "
    "efternavn etternavn etunimi sukunimi"
)
AVAILABILITY = "available availability status active attending verfügbar disponible beschikbaar"
#: Headers of the names of people, organisations and things.
LABELS = (
    "name surname title hirer customer client guest tenant renter organiser organizer organisation organization "
    f"company speaker patient {_NAME} nachname vorname kunde gast mieter veranstalter locataire cliente huésped "
    "ospite klant huurder kund klient bezeichnung désignation libellé denominación descrizione omschrijving "
    "benämning produkt product produit producto prodotto produto artikel gość najemca host zákazník hóspede gäst "
    "gæst gjest asiakas "
    f"player vessel ship applicant candidate spieler joueur jugador giocatore speler jogador vare tuote {NAME_PARTS}"
)

ROW = Role(
    "row",
    _PERSON + " i",
    "name nurse teacher volunteer mitarbeiter employé empleado medewerker technician engineer operator consultant "
    "doctor courier carrier supplier vendor contractor reviewer referee tutor mitarbeiterin fahrer techniker monteur "
    "salarié technicien chauffeur bénévole trabajador técnico conductor voluntario dipendente operaio autista "
    "werknemer vrijwilliger funcionário motorista pracownik kierowca zaměstnanec pracovník řidič anställd medarbetare "
    f"förare medarbejder ansatt sjåfør työntekijä kuljettaja {_NAME}",
)
COLUMN = Role(
    "column",
    "column col task job shift project slot to target destination j",
    f"duty schicht dienst poste créneau turno puesto ploeg skift zmiana смена směna vakt vagt vuoro {_TASK}",
)
#: Headers of a choice's value, as opposed to its duration or distance.
VALUE_WORDS = f"{_VALUE_WORDS} {_SECONDARY_VALUE_WORDS}"
PAIR_COST = Role(
    "cost", _COST_WORDS + " c", f"{_SECONDARY_COST_WORDS} rank ranking rang affinity expertise", is_numeric=True
)
#: Headers of flags that forbid a pair.
CONFLICT = (
    "conflict conflicts conflicted conflictofinterest coi forbidden excluded blocked unavailable konflikt conflit"
)
PEOPLE = "student pupil participant child applicant candidate member employee person schüler élève alumno"
PREFERENCE = "choice preference pref pick wish option wahl wunsch choix vœu voeu opción scelta keuze escolha wybór"
#: Keywords of an answer that names no choice.
INDIFFERENT = "no none not any anything either whatever dontmind dontcare egal kein keine aucun aucune sin geen"
ORDINALS = (
    "first top erst erste erster premier première primera prima eerste primeira",
    "second zweit zweite zweiter deuxième segunda seconda tweede",
    "third dritt dritte dritter troisième tercera terza derde terceira",
    "fourth viert vierte vierter quatrième cuarta quarta vierde",
    "fifth fünft fünfte fünfter cinquième quinta vijfde",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
)
DAY = Role(
    "day",
    "day",
    "date weekday eventdate sessiondate shiftdate meetingdate tag datum wochentag jour fecha día data giorno dag dato "
    "päivä dzień дата день 日付 日期",
    is_required=False,
    excluded_keywords=f"all rate per end {_VALUE_WORDS}",
)

ARC_ROLES = [
    Role(
        "tail",
        "tail from source src origin start predecessor node1 vertex1 u i",
        "von de desde origen origine da van från fra od от départ partenza vertrek origem skąd odkud mistä lähtö",
    ),
    Role(
        "head",
        "head to target dst dest destination end successor node2 vertex2 v j",
        "nach vers hasta destino destinazione naar till til do до ziel arrivée arrivo bestemming dokąd kam mihin minne "
        "kohde",
    ),
    Role("cost", _COST_WORDS + " w c", _SECONDARY_COST_WORDS, is_numeric=True),
]
EDGE_ROLES = [
    Role(name, f"{role.keywords} {name}", role.secondary_keywords)
    for name, role in zip(("first", "second"), ARC_ROLES, strict=False)
]
DIRECTION = "direction directed oneway twoway bidirectional both richtung einbahn sens sentido"
ONE_WAY = "oneway isoneway onewaystreet directed einbahn einbahnstraße sensunique sentidoúnico sensounico"
TWO_WAY = "twoway istwoway bothways bidirectional undirected"
REVERSE = "reverse rev back backward backwards zurück"
VERTEX = Role("vertex", "vertex node id name label", _NAME)
VERTEX_WEIGHT = Role("weight", f"weight {_COST_WORDS} w", _SECONDARY_COST_WORDS, is_numeric=True)

START = Role(
    "start",
    "start begin from chromstart starttime startdate checkin arrival",
    "beginn beginnt anfang von anreise début inicio comienzo desde inizio dalle van aanvang från fra początek od "
    "начало 開始 开始 dal dalla entrada vanaf rozpoczęcie začátek "
    "zahájení början alku alkaa",
    is_numeric=True,
    excluded_keywords="location place zone",
)
END = Role(
    "end",
    "end finish stop to until chromend endtime enddate checkout departure",
    "ende endet bis schluss abreise fin final hasta fine alle eind einde tot fim término slut slutt till til "
    "koniec do конец окончание 終了 结束 alla até tm zakończenie konec "
    "ukončení loppu päättyy",
    is_numeric=True,
    excluded_keywords="location place zone",
)
WEIGHT = Role("weight", f"weight {_VALUE_WORDS} priority w", _SECONDARY_VALUE_WORDS, is_numeric=True, is_required=False)
#: Headers of a ranking, in which the lowest number may be the best.
RANKS = (
    "priority priorities prio rank ranking preference priorität rang priorité prioridad priorità prioriteit приоритет"
)
ROOM = Role(
    "group",
    "group room resource machine chrom chromosome chr track channel venue",
    "location place hall space studio court pitch field lane stage table desk bay berth gate meetingroom "
    "classroom raum saal zimmer ort halle platz maschine salle lieu chambre terrain sala salón aula lugar "
    "habitación pista stanza luogo zaal ruimte kamer lokaal locatie local rum lokal rom pokój зал комната кабинет "
    "会議室 部屋 房间",
    is_required=False,
    excluded_keywords=f"rate capacity size {_VALUE_WORDS}",
)
NAME = Role(
    "name",
    "name label title id interval job task event booking talk",
    f"{_NAME} titel veranstaltung titre título",
    is_required=False,
    excluded_keywords="date day time",
)
ITEM_NAME = NAME._replace(keywords="item name project product title label")
#: Excludes "price" and "cost", which more often name the constrained column.
ITEM_VALUE = Role(
    "value",
    "value profit benefit gain revenue score utility points npv",
    "votes rating impact importance usefulness enjoyment worth margin savings saving income earnings sales turnover "
    "contribution payoff reward wert gewinn nutzen erlös ertrag punkte umsatz deckungsbeitrag einsparung "
    "stimmen bewertung valeur bénéfice marge recette utilité voix valor beneficio ganancia margen ingresos utilidad "
    "ahorro puntos puntuación votos valore profitto ricavo margine utilità punteggio punti voti waarde winst opbrengst "
    "omzet besparing punten stemmen lucro receita margem pontos pontuação wartość zysk przychód marża korzyść punkty "
    "głosy hodnota zisk výnos přínos hlasy värde vinst nytta intäkt poäng værdi fortjeneste nytte stemmer verdi poeng "
    "arvo tuotto hyöty voitto pisteet äänet röster",
    is_numeric=True,
    excluded_keywords="risk cost",
)
QUANTITIES = (
    "quantity qty count copies units pieces pcs stock available howmany menge anzahl stück stückzahl bestand quantité "
    "qté cantidad unidades quantità aantal voorraad quantidade antal antall ilość množství määrä количество"
)
#: Keywords of a header whose values are per copy.
PER_COPY = "each unit per pro je unitaire unitario stückpreis einzelpreis stukprijs styckpris jednostkowa"
DURATION = Role(
    "duration",
    secondary_keywords="duration dur length len days hours minutes mins weeks nights effort estimate "
    "dauer tage stunden minuten nächte durée "
    "jours nuits duración días horas noches durata giorni duur dagen duração varaktighet varighet длительность",
    is_numeric=True,
)
TIME = "time times when slot zeit uhrzeit heure horaire hora horario ora orario tijd tid godzina время"
SITE = Role(
    "site", secondary_keywords="building campus site floor gebäude etage bâtiment edificio gebouw", is_required=False
)
WEEK = "week woche kw semaine semana settimana"

TASK = Role("task", secondary_keywords=f"task activity job name step workpackage {_TASK} {_NAME}")
PREDECESSORS = Role(
    "predecessors",
    secondary_keywords="predecessor immediatepredecessor pred preds dependson depends dependencies dependency "
    "after requires prerequisite precededby blockedby follows vorgänger abhängigkeiten prédécesseur antécédent "
    "predecesora predecesoras predecesores precedentes predecessori voorganger predecessoras antecessoras "
    "poprzedniki предшественники",
)
SUCCESSORS = Role(
    "successors",
    secondary_keywords="successor followedby before blocks nachfolger successeur sucesoras sucesores "
    "successori opvolger",
    is_required=False,
)
#: Headers of unsupported task list columns that would change the schedule.
SCHEDULING = (
    "lag lead wait delay notbefore linktype dependencytype relationship calendar constraint constrainttype "
    "wartezeit zeitabstand kalender décalage attente calendrier desfase espera calendario"
)

SUMS = (
    "total totals sum sums subtotal subtotals grandtotal overall summe gesamt gesamtsumme zwischensumme insgesamt "
    "ergebnis gesamtergebnis somme totaux soustotal suma totales totale totali somma subtotale totaal subtotaal "
    "som soma summa totalt ialt yhteensä razem celkem součet spolu összesen ukupno toplam итого всего сумма разом "
    "σύνολο 合計 小計 合计 总计 總計 합계 المجموع סהכ jumlah tổng"
)
MEANS = (
    "mean average avg median mittel mittelwert durchschnitt schnitt moyenne media promedio gemiddelde gemiddeld "
    "medel medelvärde gennemsnit gjennomsnitt keskiarvo średnia průměr átlag ortalama среднее 平均 평균"
)
#: Keywords for sums and means that are also names of people or departments.
AMBIGUOUS_SUMS = "som soma suma summa media"
EXACT_COUNT_WORDS = (
    "needed need needs required requirement demand headcount vacancies openings bedarf benötigt soll besetzung "
    "besoin besoins requis nécessaire nécessaires necesarios necesario requeridos demanda richiesti necessari "
    "necesarias requeridas necessarie necessárias "
    "fabbisogno nodig benodigd necessários behov potrzeba требуется нужно 必要人数"
)
UPPER_LIMIT_WORDS = "max maximum most limit cap maximal höchstens máximo máx massimo maximaal maks макс"
LOWER_LIMIT_WORDS = "min minimum least minimal mindestens mínimo mín minimaal мин"
CAPACITY = (
    "capacity places seats slots supply quota kapazität plätze capacité capacidad plazas capacità posti capaciteit "
    "spaces vacancies openings plaatsen plekken vagas miejsca platser pladser plasser"
)
#: Nouns for counted entities, and the stop words around them.
COUNT_NOUNS = (
    "at of per no nb number count total staff people persons workers nurses employees students shift shifts task "
    "tasks job jobs duties paper papers review reviews reviewers project pupils team group class "
    "assignments projects days load size week anzahl personal personen schichten dienste "
    "aufgaben nombre de di effectif personnes postes gardes services tâches turnos tareas personas turni persone "
    "diensten aantal pass смен смены человек"
)
#: Measures: a limit on one of these is not a count.
MEASURE_NOUNS = "hours hrs time minutes cost budget weight km distance stunden std heures horas ore uren"
LENGTHS = "length duration dauer durée duración"
