"""What models and contracts share, so that neither needs to know the other.

A model makes `paths` of the `assets` on a `grid`, and answers the questions in `formulas`. A
contract asks those questions, and pays from `readings` of the paths.
"""
