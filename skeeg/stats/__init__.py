"""What differs between groups, in one person, and between visits, feature by feature."""

__all__: list[str] = []
