"""The one path that API, command and dock all take: `reading`, `checking`, `solving`, `saving`.

`api` strings them together and gives a `Reconstruction`; `live` repeats the first two.
"""
