from reports.api import access, extracts, published

routes = {
    "reports": published.Reports,
    "extracts": extracts.Extracts,
    "needs": access.Needs,
    "search": access.Search,
    "feed": access.Feed,
    "ssh-keys": access.Keys,
}
