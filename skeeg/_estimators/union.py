"""A union of feature blocks that read each file once between them."""

from sklearn.pipeline import FeatureUnion


class SharedUnion(FeatureUnion):
    """A ``FeatureUnion`` whose blocks share one read of each lazy recording."""
