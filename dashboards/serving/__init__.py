"""The studio as a web application, and who may open it."""
