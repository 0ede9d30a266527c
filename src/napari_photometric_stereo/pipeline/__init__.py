"""Photos -> selection -> lights -> normals -> height: the one path for API, command and dock.

`working` reads a reduced copy of the photos, `assessing` judges it (through `selecting` and
`lighting`), `solving` recovers the surface, and `api` strings them together.
"""
