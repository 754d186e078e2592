"""Attributes that describe mixed states, which a network of pure links cannot use."""

from collections.abc import Collection, Iterator

from condet._attributes.quantities import fold, kind_of, may_be_noise, quantity
from condet._attributes.records import Records, show, to_number
from condet._support.warn import warn

NOISY_MODEL = (
    "For noisy links, use condet.noisy.read_network (condet solve --noisy), which takes a "
    "fidelity, or a visibility beside a pure state."
)


def noise_key(records: Records, link: int) -> str | None:
    """The name of an attribute that gives this link as a mixed state, if it has one."""
    for key, values in records.others.items():
        stated = kind_of(key) == "fidelity" and values[link] is not None
        if stated or (may_be_noise(key) and _is_noise(key, values[link])):
            return key
    return None


def warn_of_noise(records: Records, used: Collection[str]) -> None:
    """Say that links are taken as pure though they state noise, unless a function `used` that."""
    for key, links in stated_noise(records):
        if key not in used and key.partition(".")[0] not in used:
            warn_ignored(
                records,
                key,
                links,
                "The links are taken as pure, so the results may be more than any protocol can "
                f"reach. {NOISY_MODEL}",
            )
            return


def stated_noise(records: Records) -> Iterator[tuple[str, list[int]]]:
    """Each attribute that speaks of a mixed state, and the links that it calls imperfect."""
    for key, values in records.others.items():
        if may_be_noise(key) and (links := [i for i, x in enumerate(values) if _is_noise(key, x)]):
            yield key, links


def warn_ignored(records: Records, key: str, links: list[int], advice: str) -> None:
    """Say that the noise which these links state under `key` is not used."""
    value = show(records.others[key][links[0]])
    text = f"has {show(key)} = {value}, which is ignored ({len(links)} link(s) in all). {advice}"
    warn(records.about(text, links[0]))


def _is_noise(key: str, value: object) -> bool:
    """Whether `value` is that of an imperfect link, and not a flag, a number or a word."""
    if fold(key).endswith("densitymatrix"):
        return value is not None
    percent = isinstance(value, str) and value.rstrip().endswith("%")
    number = to_number(str(value).rstrip("% ") if percent else value)
    if number is None:
        return False
    held = quantity(key)
    if percent or "%" in key or (held and held.unit):
        return 0 < number < 100
    return 0 < number < 1 or ("fidelit" in fold(key) and 1 < number < 100)
