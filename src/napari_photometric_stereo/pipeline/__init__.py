"""Photos -> selection -> lights -> normals -> height: the one path for API, command and dock.

`working` reads a reduced copy of the photos, `assessing` judges it, `solving` recovers the surface,
`saving` writes it, and `api` strings them together.
"""
