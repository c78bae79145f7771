# From the project's root:
#   docker build -f docker/Dockerfile -t coterie .
#   docker build -f docker/Dockerfile -t coterie:cuda --target cuda .

FROM python:3.11-slim-bookworm AS wheel
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY coterie coterie
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheel .

FROM python:3.11-slim-bookworm AS base
RUN --mount=from=wheel,source=/wheel,target=/wheel pip install --no-cache-dir /wheel/*.whl
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /cache --shell /usr/sbin/nologin coterie \
    && install -d -o coterie -g coterie -m 700 /data /cache
COPY docker/healthcheck.py /usr/local/bin/healthcheck.py
# The installed package is root's, so compiled kernels need another home.
ENV NUMBA_CACHE_DIR=/cache/numba MPLCONFIGDIR=/cache/matplotlib COTERIE_LISTEN=127.0.0.1:8080
VOLUME ["/data", "/cache"]
WORKDIR /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "/usr/local/bin/healthcheck.py"]
ENTRYPOINT ["coterie"]
CMD ["--help"]

# The extra's wheels carry CUDA's runtime and compiler. The driver comes from the host, with `docker run --gpus all`.
FROM base AS cuda
RUN --mount=from=wheel,source=/wheel,target=/wheel pip install --no-cache-dir "$(ls /wheel/*.whl)[cuda]"
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility CUPY_CACHE_DIR=/cache/cupy
USER 10001:10001

FROM base AS cpu
USER 10001:10001
