"""The dashboard: pages for people. They read the store, and change it only through the API."""
