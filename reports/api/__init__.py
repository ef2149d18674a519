from reports.api import access, extracts, published, readiness, today

routes = {
    "reports": published.Reports,
    "extracts": extracts.Extracts,
    "today": today.Today,
    "needs": access.Needs,
    "readiness": readiness.Readiness,
    "search": access.Search,
    "feed": access.Feed,
    "ssh-keys": access.Keys,
}
