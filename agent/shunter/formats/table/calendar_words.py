"""The names of months and weekdays in English, Italian, German and Swedish; and of weekdays in Dutch."""


def numbered(languages: tuple[str, ...], start: int) -> dict[str, int]:
    """Each name, and each of its beginnings from three letters on."""
    return {
        name[:length]: number
        for language in languages
        for number, name in enumerate(language.split(), start)
        for length in range(min(3, len(name)), len(name) + 1)
    }


MONTHS = {"mrz": 3} | numbered(
    (
        "january february march april may june july august september october november december",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
        "januar februar märz april mai juni juli august september oktober november dezember",
        "januari februari mars april maj juni juli augusti september oktober november december",
    ),
    start=1,
)
WEEKDAYS_IN = {
    language: numbered(names, start=0)
    for language, names in {
        "English": ("monday tuesday wednesday thursday friday saturday sunday", "mo tu we th fr sa su"),
        "Italian": (
            "lunedì martedì mercoledì giovedì venerdì sabato domenica",
            "lunedi martedi mercoledi giovedi venerdi",
        ),
        "German": ("montag dienstag mittwoch donnerstag freitag samstag sonntag", "mo di mi do fr sa so"),
        "Swedish": ("måndag tisdag onsdag torsdag fredag lördag söndag", "må ti on to fr lö sö"),
        "Dutch": ("maandag dinsdag woensdag donderdag vrijdag zaterdag zondag", "ma di wo do vr za zo"),
    }.items()
}
WEEKDAYS = {name: day for names in WEEKDAYS_IN.values() for name, day in names.items()}
