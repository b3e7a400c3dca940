"""What differs between groups, in one person, and between visits, feature by feature."""

from skeeg.stats._covariates import RemoveCovariates

__all__ = ["RemoveCovariates"]
