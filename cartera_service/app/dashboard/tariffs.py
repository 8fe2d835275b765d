"""Pages."""

from cartera_service.app.dashboard.pages import page_router

router = page_router()
