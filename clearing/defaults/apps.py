from django.apps import AppConfig


class DefaultsConfig(AppConfig):
    name = "clearing.defaults"
