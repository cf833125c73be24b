FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY watchdog watchdog
COPY rules rules
COPY dashboards dashboards
RUN python -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home watchdog && install -d -o watchdog /var/lib/oracle-watchdog
COPY --from=build /opt/venv /opt/venv
COPY rules/*.yaml /usr/share/oracle-watchdog/
ENV PATH=/opt/venv/bin:$PATH \
    ORACLE_WATCHDOG_LISTEN=0.0.0.0:9713 \
    ORACLE_WATCHDOG_STATE=/var/lib/oracle-watchdog/state.db
USER 10001
WORKDIR /var/lib/oracle-watchdog
VOLUME /var/lib/oracle-watchdog
EXPOSE 9713
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:9713/healthz', timeout=4)"]
ENTRYPOINT ["oracle-watchdog"]
CMD ["run", "/etc/oracle-watchdog/rules.yaml"]
