from tests.service.monitoring.test_logs import logged
from tests.support.tariffs import publish, quoted


def test_a_quote_s_line_has_the_fields_of_any_other_request(plain_service):
    name = publish(plain_service.http)["name"]
    quoted(plain_service.http, name, headers={"X-Request-ID": "a-quote"})
    plain_service.http.get(f"/v1/tariffs/{name}", headers={"X-Request-ID": "another"})
    quote, other = (logged(plain_service, request_id=each) for each in ("a-quote", "another"))
    assert [(key, type(value)) for key, value in quote.items()] == [
        (key, type(value)) for key, value in other.items()
    ]
    assert (quote["status"], quote["route"], len(quote["time"])) == (
        201,
        "/v1/tariffs/{name}/quotes",
        len(other["time"]),
    )
