"""The interfaces of the forms, and what several forms share."""
