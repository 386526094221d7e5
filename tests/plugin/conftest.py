from support.fixtures import clean_project  # noqa: F401
