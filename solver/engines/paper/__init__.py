"""The model of Chardy, Costa, Faye and Trampont: splitters and fiber metres."""
