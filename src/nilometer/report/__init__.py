"""Offline HTML pages. Each extends templates/base.html and is made by `page.render`."""
