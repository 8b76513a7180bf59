import pytest

from sessions.design.name_lists import rate_in_name
from sessions.design.series import advice_on_rates, oldest_first, series_from_names


@pytest.mark.parametrize(
    ("name", "series"),
    [
        *((name, "H.264") for name in ("h264_500k", "H.264 1.5Mbps", "h264-low", "h.264_2", "h264_720p_2M")),
        *((name, "HEVC") for name in ("hevc-crf28", "hevc_r2", "HEVC_qp_32", "200kbps_360p_59.94fps_hevc")),
        ("x265_slow_2M", "x265 slow"),
        ("ours_500k", "ours"),
        ("mpeg-2_3", "MPEG-2"),
        ("500k", "All"),
        *((name, "H.264") for name in ("h264_1,5M", "h264_1p5M", "h264_rate_2")),
        ("x265_slow_2", "x265 slow"),
        ("h264_2M_aac_128k", "H.264 aac 128k"),
        *((name, "") for name in ("h264_loss_2", "av1_preset_4", "hevc_720p_stall", "h264_aac_64k")),
        *((name, "") for name in ("hrc01", "blur_2", "h264", "mpeg-2", "ref", "4k")),
    ],
)
def test_a_series_is_the_name_without_its_rate(name, series):
    assert series_from_names([name]) == {name: series}


@pytest.mark.parametrize(
    ("name", "kbps"),
    [
        *((name, 1500) for name in ("h264_1p5M", "h264_1,5M", "h264 1,500k", "aac128k_h264_1.5M")),
        *((name, 5000) for name in ("h264_720p5M", "h264_1080p60_5M")),
        *((name, None) for name in ("h264_crf23_audio_96k", "h264_1_5M", "hevc-12-5Mbps")),
        ("vp9_5M", 5000),
        ("hrc_1_500k", 500),
    ],
)
def test_a_name_gives_the_whole_rate_of_the_picture(name, kbps):
    assert rate_in_name(name) == kbps


def test_a_size_makes_a_series_only_where_each_has_a_curve():
    ladder = ["vp9_360p_200k", "vp9_720p_900k", "vp9_720p_2M"]
    sizes = [f"av1_{size}_{rate}M" for size in ("720p", "4k") for rate in (1, 2, 4)]
    assert set(series_from_names(ladder + sizes).values()) == {"VP9", "AV1 720p", "AV1 4k"}


def test_the_oldest_codec_comes_first():
    assert oldest_first(["ours", "AV1", "", "x264 slow", "HEVC", "AV1"]) == ["x264 slow", "HEVC", "AV1", "ours"]


def test_four_rates_are_advised_where_curves_are_compared():
    assert "4 bit rates or more: B has 3." in advice_on_rates("AAAABBB")[0]
    assert advice_on_rates("AAAABBBBC") == advice_on_rates("AAA") == advice_on_rates(["", "", "A", "A"]) == []
