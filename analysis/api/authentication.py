from typing import Any

from django.contrib.auth.models import User
from rest_framework import authentication, exceptions, permissions
from rest_framework.request import Request

from analysis.models.exchange import ApiToken
from analysis.services.exchange.api_tokens import use_token


class TokenAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() not in ("bearer", "token"):
            return None
        if (token := use_token(secret.strip())) is None:
            raise exceptions.AuthenticationFailed("This token is wrong, or has been revoked.")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class MayUseApi(permissions.IsAuthenticated):
    message = "This token may only read."

    def has_permission(self, request: Request, view: Any) -> bool:
        only_reads = isinstance(request.auth, ApiToken) and not request.auth.may_write
        return super().has_permission(request, view) and (request.method in permissions.SAFE_METHODS or not only_reads)
