FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY cartera cartera
COPY cartera_service cartera_service
RUN python -m venv /opt/cartera \
    && /opt/cartera/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
RUN useradd --system --uid 10001 --create-home --home-dir /var/lib/cartera cartera
COPY --from=build /opt/cartera /opt/cartera
ENV PATH=/opt/cartera/bin:$PATH CARTERA_HOME=/var/lib/cartera PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/lib/cartera
VOLUME /var/lib/cartera
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000', timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["cartera", "serve", "--host", "0.0.0.0", "--port", "8000"]
