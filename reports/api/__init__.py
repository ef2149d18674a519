from reports.api import access, extracts, published

routes = {
    "reports": published.Reports,
    "extracts": extracts.Extracts,
    "needs": access.Needs,
    "feed": access.Feed,
    "ssh-keys": access.Keys,
}
