# From the repository's root: docker build -f deploy/Dockerfile -t shunter:0.2.0 .
ARG BASE=python:3.11-slim-bookworm
FROM $BASE AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY models models
COPY agent agent
RUN python -m venv /opt/shunter \
    && /opt/shunter/bin/pip install --no-cache-dir --constraint constraints.txt .
COPY deploy/slim.py ./
RUN /opt/shunter/bin/python slim.py
# The search's kernel, which a container with a read-only root could not save.
RUN /opt/shunter/bin/python -P -m shunter.solver.searcher

FROM $BASE
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin shunter \
    && install -d -o shunter -g shunter /data
COPY --from=build /opt/shunter /opt/shunter
# On this address the agent refuses to start without SHUNTER_TOKEN. On Kafka, /data holds only what can be read again.
ENV PATH=/opt/shunter/bin:$PATH SHUNTER_HOST=0.0.0.0 SHUNTER_DATA=/data
USER 10001:10001
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/readyz', timeout=4)"]
ENTRYPOINT ["shunter"]
CMD ["serve"]
