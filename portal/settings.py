import re
from pathlib import Path

import django_stubs_ext
import environ

from portal.launch import folders
from portal.launch.postgres import Embedded
from portal.operating import keepalives

django_stubs_ext.monkeypatch()  # Lets Django's classes take type parameters.
env = environ.Env()

CHECKOUT = Path(__file__).resolve().parent.parent
IN_CHECKOUT = not (CHECKOUT / "portal" / "templates").is_dir()
MANUAL_FOLDER = CHECKOUT / "docs" if IN_CHECKOUT else CHECKOUT / "portal" / "docs"
DATA_FOLDER = folders.data_folder()

KEY_IS_GIVEN = bool(env.str("NOVATE_SECRET_KEY", ""))
SECRET_KEY = env.str("NOVATE_SECRET_KEY", "") or folders.stored_secret_key(DATA_FOLDER)
DEBUG = False

# Set when a proxy that ends TLS stands in front.
PUBLIC_HOSTS = [
    each.removeprefix("https://").rstrip("/") for each in env.str("NOVATE_HOSTS", "").replace(",", " ").split()
]
ALLOWED_HOSTS = ["127.0.0.1", "localhost", *(re.sub(r":\d+$", "", each) for each in PUBLIC_HOSTS)]
if PUBLIC_HOSTS:
    CSRF_TRUSTED_ORIGINS = [f"https://{host}" for host in PUBLIC_HOSTS]
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^metrics$", "^api/"]  # Programs on the host itself call these.
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    ALLAUTH_TRUSTED_PROXY_COUNT = 1
# For links in e-mail. `serve` tells its workers where it listens.
ADDRESS = f"https://{PUBLIC_HOSTS[0]}" if PUBLIC_HOSTS else env.str("NOVATE_ADDRESS", "http://127.0.0.1:8000")
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "form-action": ["'self'"],
        **{name: ["'none'"] for name in ("base-uri", "frame-ancestors", "object-src")},
    }
}

DATABASES = {"default": env.db_url_config(env.str("DATABASE_URL", "") or Embedded(DATA_FOLDER).url)}
DATABASES["default"].update(CONN_MAX_AGE=60, CONN_HEALTH_CHECKS=True)
DATABASES["default"]["OPTIONS"] = keepalives.LIBPQ_OPTIONS | DATABASES["default"].get("OPTIONS", {})
# Sign-in's rate limits count here, for all hosts together.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "portal_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    },
    "own": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "portal",
    "collateral",
    "clearing.products",
    "clearing.trades",
    "clearing.registration",
    "clearing.takeup",
    "clearing.compression",
    "clearing.allocation",
    "clearing.backloading",
    "clearing.porting",
    "clearing.market",
    "clearing.valuation",
    "clearing.margin",
    "clearing.fees",
    "clearing.cycles",
    "clearing.prices",
    "clearing.events",
    "clearing.warehouse",
    "clearing.offsets",
    "clearing.defaults",
    "clearing.continuity",
    "clearing.demo",
    "reports",
    "portal.admin_site.SiteConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "crispy_bootstrap5",
    "crispy_forms",
    "django_filters",
    "django_htmx",
    "django_include_bootstrap",
    "django_q",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "pgtrigger",
    "rest_framework",
]

MIDDLEWARE = [
    "portal.operating.logs.RequestIdMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.web.middleware.RefuseNulMiddleware",
    "portal.web.middleware.HolidaysMiddleware",
    "portal.people.gate.GateMiddleware",
]

ROOT_URLCONF = "portal.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [CHECKOUT / "templates"] if IN_CHECKOUT else [],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.web.navigation.page_context",
                "clearing.continuity.selectors.banners.banners",
            ],
            "builtins": [
                "portal.web.tags",
                "portal.web.components",
                "crispy_forms.templatetags.crispy_forms_filters",
            ],
        },
    }
]
FILTERS_EMPTY_CHOICE_LABEL = "All"
CRISPY_ALLOWED_TEMPLATE_PACKS = CRISPY_TEMPLATE_PACK = "bootstrap5"

STATIC_URL = "/static/"
STATICFILES_DIRS = [CHECKOUT / "static"] if IN_CHECKOUT else []
WHITENOISE_USE_FINDERS = True

AUTH_USER_MODEL = "portal.User"
AUTHENTICATION_BACKENDS = ["portal.people.signin.Backend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "portal.people.signin.Adapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_FORMS = {"reset_password": "portal.people.passwords.ResetForm"}
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "django.contrib.auth.tokens.PasswordResetTokenGenerator"
# A firm's whole desk signs in from one address. Failures have tighter limits of their own.
ACCOUNT_RATE_LIMITS = {"login": "300/m/ip", "login_failed": "30/m/ip,5/300s/key"}
SESSION_COOKIE_AGE = 12 * 3600
IDLE_MINUTES = env.int("NOVATE_IDLE_MINUTES", 30)
API_REQUESTS_A_MINUTE = env.int("NOVATE_API_RATE", 6000)
MFA_ADAPTER = "portal.people.factors.Adapter"
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_TOLERANCE = 1

SSO = env.str("NOVATE_OIDC_URL", "")
SSO_ORIGIN = "/".join(SSO.split("/")[:3])
# For a provider that never says whether an address is verified, such as Entra ID.
SSO_TRUSTS_EMAIL = env.bool("NOVATE_OIDC_TRUST_EMAIL", False)
SOCIALACCOUNT_ADAPTER = "portal.people.sso.Adapter"
if SSO:
    _PROVIDER = {
        "provider_id": "sso",
        "name": "single sign-on",
        "client_id": env.str("NOVATE_OIDC_CLIENT_ID"),
        "secret": env.str("NOVATE_OIDC_SECRET"),
        "settings": {"server_url": SSO, "oauth_pkce_enabled": True},
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_PROVIDER]}}

SENDS_EMAIL = bool(env.str("NOVATE_EMAIL_URL", ""))
if SENDS_EMAIL:
    vars().update(env.email_url("NOVATE_EMAIL_URL"))
DEFAULT_FROM_EMAIL = env.str("NOVATE_EMAIL_FROM", "novate@localhost")
EMAIL_TIMEOUT = 10

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = "Europe/Paris"
USE_TZ = True
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api.auth.TokenAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated", "portal.api.limits.MayWrite"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.limits.PerUser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "portal.api.paging.Paging",
    "DEFAULT_SCHEMA_CLASS": "portal.api.schema.Schema",
    "EXCEPTION_HANDLER": "portal.api.errors.answer",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Novate",
    "DESCRIPTION": "Decimals are strings and dates are ISO. A refusal has a `code` and a `message`.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}
REST_KNOX = {"AUTH_HEADER_PREFIX": "Token"}

JOB_TIMEOUT_SECONDS = 3600
Q_CLUSTER = {
    "name": "novate",
    "orm": "default",
    "cache": "own",
    "workers": env.int("NOVATE_WORKERS", 2),
    "timeout": JOB_TIMEOUT_SECONDS,
    # The lease starts at prefetch and is never renewed. Our own sweep brings lost jobs back far sooner.
    "retry": 4 * JOB_TIMEOUT_SECONDS,
    "queue_limit": 1,
    "catch_up": False,
    "ack_failures": True,
    "save_limit": -1,
    "max_rss": 500_000,
    "log_level": "WARNING",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "portal.operating.logs.JsonFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django.request": {"level": "ERROR"},
        "django-q": {"handlers": ["console"], "propagate": False},
        "portal": {"level": env.str("NOVATE_LOG_LEVEL", "WARNING").upper()},
    },
}

# The higher packages, named here because `portal` may not import them.
UPLOAD_KINDS = {
    "trades": "clearing.registration.files.TRADES",
    "compression": "clearing.compression.files.uploads.COMPRESSION",
    "allocation": "clearing.allocation.files.ALLOCATION",
    "gold-records": "clearing.backloading.files.uploads.GOLD_RECORDS",
    "eligibility": "clearing.backloading.files.uploads.ELIGIBILITY",
    "backloading": "clearing.backloading.files.uploads.DAILY",
    "collateral": "collateral.files.instructions.COLLATERAL",
    "market": "clearing.market.files.uploads.MARKET",
    "prices": "clearing.prices.files.uploads.PRICES",
    "dealer-quotes": "clearing.prices.files.uploads.DEALER_QUOTES",
    "warehouse-replies": "clearing.warehouse.files.uploads.REPLIES",
    "warehouse-records": "clearing.warehouse.files.uploads.RECORDS",
    "cycle": "clearing.cycles.files.uploads.CYCLE",
    "statement": "collateral.files.bank_statements.STATEMENT",
    "members": "portal.membership.uploads.MEMBERS",
}
CALCULATIONS = {
    "blending-fee": "clearing.fees.serializers.BlendingFeeCase",
    "backloading-failure": "clearing.backloading.serializers.FailureCase",
    "price-fixing": "clearing.prices.serializers.CalcFixingSerializer",
    "recoupon": "clearing.events.serializers.RecouponCase",
    "default-fund": "clearing.defaults.serializers.calculations.FundCase",
    "loss-distribution": "clearing.defaults.serializers.calculations.DistributionCase",
    "dma-attribution": "clearing.defaults.serializers.calculations.AttributionCase",
}
# The margin run calls these in order, under all its locks. Each of the first list is given `day` and `now` before a
# day's first run reads anything, and returns `EventsInProgress`. Each of the second is given `context`, `positions`,
# `margins` and `now`, once cash is posted and margin is known.
BEFORE_FIRST_MARGIN_RUN = ["clearing.events.services.settling.settle_due_events"]
AFTER_MARGINING = ["clearing.defaults.services.margin_run.after_margining"]
STAND_IN_MARKET = "clearing.demo.selectors.rehearsals.stand_in"
VERIFICATIONS = {
    "ledger": "collateral.selectors.verify.ledger_breaches",
    "flat book": "clearing.trades.selectors.verify.flat_book",
    "tallies": "clearing.trades.selectors.verify.tallies",
    "ancestry": "clearing.trades.selectors.verify.ancestry",
    "credit events": "clearing.events.selectors.verify.breaches",
    "defaults": "clearing.defaults.selectors.verify.breaches",
    "variation margin": "clearing.margin.selectors.verify.variation_margin",
    "margin": "clearing.margin.selectors.verify.figures",
    "audit trail": "portal.audit.breaches",
}
