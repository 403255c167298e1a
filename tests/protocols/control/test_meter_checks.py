import pytest

from custom_components.solar_rs485.protocols.control.meter_checks import SignCheck


@pytest.mark.parametrize(("between_w", "is_wrong"), [(-300, True), (-700, False)])
def test_only_a_meter_that_never_moves_is_frozen(between_w, is_wrong):
    check = SignCheck()
    for output_w in (400, 800, 1200, 1600):  # the house may take just what is added
        check.hear(between_w)
        check.hear(-300)
        check.take(output_w, -300, rated_w=5000)
    assert check.is_wrong is is_wrong
