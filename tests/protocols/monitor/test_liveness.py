import pytest

from custom_components.solar_rs485.protocols.monitor.liveness import Liveness, SignsOfSleep

DUSK = SignsOfSleep(can_sleep=True, power_was_low=True, sun_is_low=False)


@pytest.fixture
def online():
    liveness = Liveness()
    liveness.recognise()
    liveness.hear(0)
    return liveness


@pytest.mark.parametrize(
    ("missed_at", "connection"), [([100], "online"), ([1, 2, 14], "online"), ([10, 20], "asleep")]
)
def test_silence_takes_two_polls_and_fifteen_seconds(online, missed_at, connection):
    for now in missed_at:
        online.miss_poll(now, DUSK)
    assert (online.connection, online.answering) == (connection, False)


@pytest.mark.parametrize(
    ("stored", "signs", "connection"),
    [
        (None, (False, True, True), "no_response"),
        (None, (True, False, True), "no_response"),
        (None, (True, None, True), "asleep"),
        ("online", (True, None, False), "no_response"),
        ("asleep", (True, None, False), "asleep"),
        ("no_response", (True, None, True), "no_response"),
    ],
)
def test_sleep_is_judged_by_the_best_sign_there_is(stored, signs, connection):
    liveness = Liveness()
    liveness.restore(stored)
    liveness.fall_silent(SignsOfSleep(*signs))
    assert liveness.connection == liveness.dump() == connection


def test_a_lost_port_hides_the_state_and_contact_starts_over(online):
    online.lose_port()
    assert online.connection == "port_down"
    online.regain_port()
    assert online.connection is None


def test_giving_up_ends_sleep(online):
    online.fall_silent(DUSK)
    online.give_up()
    assert online.connection == "no_response"
