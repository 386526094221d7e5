"""The construction pack as it goes to the field: the workbook and the KMZ."""
