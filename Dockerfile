FROM python:3.11-slim-bookworm
RUN apt-get update \
 && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 fonts-liberation postgresql-client \
 && rm -rf /var/lib/apt/lists/*
COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source && rm -r /source \
 && useradd --create-home demanda
USER demanda
WORKDIR /home/demanda
ENV DEMANDA_PRODUCTION=1
EXPOSE 8000
ENTRYPOINT ["demanda"]
CMD ["serve", "--host=0.0.0.0"]
