import pytest

from vqweb.cli import main


def test_in_a_container_the_server_does_not_start_until_it_knows_its_address(monkeypatch, capsys):
    monkeypatch.setenv("VQWEB_IN_CONTAINER", "1")
    monkeypatch.setenv("VQWEB_URL", "")

    assert main(["serve", "--port", "0"]) == 2
    assert "Set VQWEB_URL" in capsys.readouterr().err


@pytest.mark.parametrize(
    "address", ["vq.example.org", "192.168.1.20:8000", "http://", "http://lab:80a", "http://0.0.0.0:8000", "http://a b"]
)
def test_an_address_that_no_tablet_could_open_is_refused(monkeypatch, capsys, address):
    monkeypatch.setenv("VQWEB_URL", address)

    assert main(["serve", "--port", "0"]) == 2
    assert f"VQWEB_URL is “{address}”" in capsys.readouterr().err


@pytest.mark.parametrize("address", ["", "http://192.168.1.20:9000/", "https://vq.example.org", "http://[fd00::1]:80"])
def test_with_a_sound_address_or_none_the_start_goes_on(monkeypatch, capsys, address):
    monkeypatch.setenv("VQWEB_URL", address)

    assert main(["serve", "--port", "0"]) == 2
    assert "--port 0 is not a port" in capsys.readouterr().err
