from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from portal import words
from portal.web.actions import actor
from reports.selectors import search


def page(request: HttpRequest) -> HttpResponse:
    """Go straight to the one page that the text can mean, or else show what matches it."""
    text = request.GET.get("q", "").strip()
    results = search.results_for(text, actor(request), stop_at_exact=True)
    if results.only_link:
        return redirect(results.only_link)
    found = words.count(len(results.hits), "match", "matches")
    headline = f"{'More than ' if results.has_more else ''}{found} for {words.quoted(text)}."
    cut_short = words.listed((group.heading.lower() for group in results.cut_short), "and")
    context = {"text": text, "results": results, "headline": headline, "cut_short": cut_short, "most": search.MOST}
    return render(request, "reports/search.html", context)
