from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from analysis.services.exchange.api_tokens import create_token
from features.errors import InputError
from sessions import access


@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def tokens(request: HttpRequest) -> HttpResponse:
    user, secret = access.signed_in(request), None
    if (revoked := request.POST.get("revoke", "")[:18]).isdecimal():
        if user.api_tokens.filter(pk=revoked).delete()[0]:
            messages.success(request, "The token was revoked.")
        return redirect("api-tokens")
    if request.method == "POST":
        try:
            secret = create_token(user=user, name=request.POST.get("name", ""), may_write="may_write" in request.POST)
        except InputError as error:
            messages.error(request, str(error))
    return render(request, "exchange/tokens.html", {"tokens": user.api_tokens.all(), "secret": secret})
