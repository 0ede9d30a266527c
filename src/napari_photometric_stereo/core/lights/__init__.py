"""Where the lights were.

The paper's: `published`, from `factorization`, `hayakawa` or `gauss_newton`, and `orientation`.

Ours: `estimate` for unknown lights and `measured` for given ones. Both run `adjustment` on a
`survey` and choose the `illumination`. Estimating also resolves the `ambiguity` by `pooling` the
`cues`, tests a guess by the `gloss`, and finds which `side` is out. `findings` turns the evidence
into advice.
"""
