"""What arrives with the integration: the blueprints and the dashboard strategy."""

import filecmp
from pathlib import Path

import pytest
from homeassistant.components.frontend import DATA_EXTRA_MODULE_URL
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.setup import async_setup_component

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.frontend import blueprint_installer, dashboard
from custom_components.solar_rs485.frontend.blueprint_installer import (
    SHIPPED,
    async_install_blueprints,
)
from custom_components.solar_rs485.frontend.dashboard import MODULES, SCRIPT
from simulator import csi

MODULE_FILES = sorted(MODULES.iterdir())


@pytest.fixture
def folder(hass, tmp_path):
    hass.config.config_dir = str(tmp_path)
    return Path(hass.config.path("blueprints/automation", DOMAIN))


@pytest.fixture
def release(hass, tmp_path_factory, monkeypatch):
    """Call with the files of a release, to start Home Assistant with it."""

    async def release(**files):
        shipped = tmp_path_factory.mktemp("shipped")
        for name, text in files.items():
            (shipped / f"{name}.yaml").write_text(text)
        monkeypatch.setattr(blueprint_installer, "SHIPPED", shipped)
        await async_install_blueprints(hass)

    return release


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def contents(folder):
    return {path.stem: path.read_text() for path in folder.iterdir()}


async def test_set_up_brings_the_blueprints(hass, folder):
    assert await async_setup_component(hass, DOMAIN, {})
    assert contents(folder) == contents(SHIPPED) != {}


async def test_an_update_replaces_only_what_the_owner_has_not_touched(folder, release):
    await release(kept="1", edited="1", deleted="1")
    (folder / "edited.yaml").write_text("mine")
    (folder / "deleted.yaml").unlink()
    for text in "23":
        await release(kept=text, edited=text, deleted=text, new=text)
        assert contents(folder) == {"kept": text, "edited": "mine", "new": text}


async def test_a_copy_that_was_there_before_is_ours_only_if_it_is_the_same(folder, release):
    folder.mkdir(parents=True)
    (folder / "same.yaml").write_text("1")
    (folder / "other.yaml").write_text("mine")
    await release(same="1", other="1")
    await release(same="2", other="2")
    assert contents(folder) == {"same": "2", "other": "mine"}


async def test_a_folder_that_cannot_be_written_is_named_and_tried_again(folder, release, warnings):
    folder.parent.mkdir(parents=True)
    folder.touch()
    await release(one="1")
    (warning,) = warnings()
    assert f"{folder / 'one.yaml'} could not be installed" in warning
    folder.unlink()
    await release(one="1")
    assert contents(folder) == {"one": "1"}


async def test_the_frontend_is_given_the_strategy(hass, hass_client_no_auth):
    hass.config.components.add("frontend")
    urls = hass.data[DATA_EXTRA_MODULE_URL] = set()
    assert await async_setup_component(hass, DOMAIN, {})
    (url,) = urls
    client, edition = await hass_client_no_auth(), url.partition("?")[2]
    files = {url: SCRIPT} | {f"/{DOMAIN}/{edition}/{file.name}": file for file in MODULE_FILES}
    for address, file in files.items():
        for root in ("", "/local"):
            response = await client.get(root + address)
            assert response.content_type == "text/javascript"
            assert await response.read() == file.read_bytes()


async def test_a_changed_module_gives_a_new_address_and_the_old_copy_goes(
    hass, folder, tmp_path_factory, monkeypatch
):
    modules = tmp_path_factory.mktemp("modules")
    monkeypatch.setattr(dashboard, "MODULES", modules)
    assert await async_setup_component(hass, "lovelace", {})
    www = Path(hass.config.path("www", DOMAIN))
    (www / "mine").mkdir(parents=True)
    editions = set()
    for text in ("older", "newer"):
        (modules / "card.js").write_text(text)
        await dashboard.async_add_resource(hass)
        (resource,) = hass.data[LOVELACE_DATA].resources.async_items()
        editions.add(edition := resource["url"].partition("?")[2])
        assert await hass.async_add_executor_job(names_in, www) == {"dashboard.js", "mine", edition}
        assert (www / edition / "card.js").read_text() == text
    assert len(editions) == 2


async def test_a_copy_of_the_strategy_is_a_resource_while_there_is_an_entry(hass, home, sky):
    assert await async_setup_component(hass, "lovelace", {})
    resources = hass.data[LOVELACE_DATA].resources
    copy = Path(hass.config.path("www/solar_rs485/dashboard.js"))
    await home.add("csi", csi.Inverter(sky))
    (resource,) = resources.async_items()
    url = resource["url"]
    assert url.startswith("/local/solar_rs485/dashboard.js?")

    await resources.async_update_item(resource["id"], {"url": f"{url}older"})
    await hass.async_add_executor_job(copy.write_text, "older")
    await home.restart()
    assert [resource["url"] for resource in resources.async_items()] == [url]
    assert await hass.async_add_executor_job(filecmp.cmp, copy, SCRIPT, False)

    await hass.config_entries.async_remove(home.entry.entry_id)
    assert resources.async_items() == []
    assert not await hass.async_add_executor_job(copy.parent.exists)
