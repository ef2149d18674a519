from reports.api import access, extracts, published, readiness

routes = {
    "reports": published.Reports,
    "extracts": extracts.Extracts,
    "needs": access.Needs,
    "readiness": readiness.Readiness,
    "search": access.Search,
    "feed": access.Feed,
    "ssh-keys": access.Keys,
}
