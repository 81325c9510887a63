# data-science.yml as a careful person would write it by hand. The benchmark puts uv in pip's place too.
FROM 127.0.0.1:45020/base:1
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends 'locales=2.36-*' 'ca-certificates=20*' 'libzmq5=4.3.4-*' 'libprotobuf32=3.21.12-*' \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && echo 'en_US.UTF-8 UTF-8' >>/etc/locale.gen && locale-gen && update-locale LC_ALL=en_US.UTF-8
RUN apt-get update \
    && apt-get install -y --no-install-recommends 'python3.11=3.11.2-*' 'python3-pip=23.0.1*' 'curl=7.88.1-*' \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir --break-system-packages numpy==1.26.4 pandas==2.2.3 pyarrow==18.1.0
RUN apt-get update \
    && apt-get install -y --no-install-recommends 'git=1:2.39.*' 'unzip=6.0-*' \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && pip install --no-cache-dir --break-system-packages scipy==1.14.1 scikit-learn==1.5.2 matplotlib==3.9.2 \
       boto3==1.35.60 requests==2.32.3 lxml==5.3.0 sqlalchemy==2.0.36
ENV PYTHON3_VERSION=python3.11
