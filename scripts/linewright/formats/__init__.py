"""Each case format's reader and writer. All of them meet in one `Network`."""
