"""The host's own topics, beside those that it shares with gateways."""

from collections.abc import Collection, Sequence

from bladepulse_gateway.mqtt.messages import topic

HOSTS = "bladepulse/hosts/"
ALARMS = "alarms/"
STATUS = "status"
RETIRED = "host/retired"
NOBODY = "-"  # no site or turbine can have this name, so a probe under it is about none

_FILTERS_AT_ONCE = 8  # the most that AWS IoT Core takes in one SUBSCRIBE


def host_filters(sites: Collection[str]) -> list[str]:
    """In this order, so that what the broker retains of a lost store arrives before any gateway's word."""
    leaves = (RETIRED, f"{ALARMS}+", STATUS, "gateway/+")
    return [f"{HOSTS}+", *(topic(site, "+", leaf) for site in sites or ["+"] for leaf in leaves)]


def subscriptions(filters: Sequence[str]) -> list[list[tuple[str, int]]]:
    """The filters with their QoS, for one SUBSCRIBE each."""
    starts = range(0, len(filters), _FILTERS_AT_ONCE)
    return [[(name, 1) for name in filters[start : start + _FILTERS_AT_ONCE]] for start in starts]


def path_of(site: str, leaf: str) -> str:
    """The filter that an ACL would have for a topic."""
    kind, slash, _ = leaf.partition("/")
    return topic("+" if site == NOBODY else site, "+", f"{kind}/+" if slash else kind)
