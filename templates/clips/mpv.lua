-- Makes mpv keep to the lengths and options in vqweb's playlist, which it would otherwise ignore:
--
--     mpv --fullscreen --script=mpv.lua playlist.m3u8

local utils = require("mp.utils")

-- Nothing but the picture, on mid-grey. mpv 0.38 renamed "background" to "background-color".
local LOOK = {
    ["background"] = "#808080", ["background-color"] = "#808080", ["force-window"] = "yes", ["osc"] = "no",
    ["osd-level"] = "0", ["sid"] = "no", ["audio-file-auto"] = "no", ["deinterlace"] = "no",
    ["keep-open"] = "no", ["loop-file"] = "no", ["resume-playback"] = "no",
}

local cues = {}

local function stop(why)
    mp.msg.fatal(why)
    mp.commandv("quit", "1")
end

local function read_playlist(path)
    local folder, cue = utils.split_path(path), {options = {}}
    cues = {}
    for line in io.lines(path) do
        line = line:gsub("\r$", "")
        local seconds, title = line:match("^#EXTINF:([%d.]+),(.*)")
        local name, value = line:match("^#EXTMPVOPT:([^=]+)=(.*)")
        if seconds then
            cue.seconds, cue.title = seconds, title
        elseif name then
            cue.options[name] = value
        elseif line:match("^[^#]") then
            if not utils.file_info(utils.join_path(folder, line)) then
                return stop("The playlist needs " .. line .. ", which is not there.")
            end
            cues[#cues + 1], cue = cue, {options = {}}
        end
    end
end

for name, value in pairs(LOOK) do
    mp.set_property(name, value)
end

mp.add_hook("on_load", 50, function()
    local path = mp.get_property("path")
    if path:match("%.m3u8$") and #cues == 0 then
        return read_playlist(path)
    end
    if #cues ~= mp.get_property_number("playlist-count") then
        return stop("Give mpv one of vqweb's playlists, and no other file.")
    end
    local cue = cues[mp.get_property_number("playlist-pos-1")]
    mp.set_property("file-local-options/image-display-duration", cue.seconds)
    mp.set_property("file-local-options/force-media-title", cue.title) -- a file's own title may name its HRC
    for name, value in pairs(cue.options) do
        mp.set_property("file-local-options/" .. name, value)
    end
end)

mp.register_event("end-file", function(event)
    if event.reason == "error" then
        stop("A file of the playlist cannot be played, so the tape was stopped.")
    end
end)
